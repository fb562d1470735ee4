package tiered

// By the time of an invalidation the origin has changed, whether or not the request
// that changed it is still there. So the invalidation has a time limit of its own, and
// the caller's context only says how long the caller waits.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/jitter"
	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	// retryTimeouts is how many Timeouts an invalidation has at least.
	retryTimeouts = 8
	firstPause    = 10 * time.Millisecond
)

// sending is an invalidation that is being repeated until Redis confirms it.
type sending struct {
	*remote.Invalidation
	patient  bool          // the caller has set a deadline, and waits until then
	left     chan struct{} // closed once the caller has stopped waiting
	faltered chan struct{} // closed once an attempt has failed
	cause    atomic.Pointer[error]
}

// send returns nil once every partition has confirmed an invalidation.
func (c *Cache[K, V]) send(ctx context.Context, v *remote.Invalidation) error {
	if err := c.checkOpen(); err != nil {
		return err
	}
	s := &sending{Invalidation: v, left: make(chan struct{}), faltered: make(chan struct{})}
	_, s.patient = ctx.Deadline()
	var err error
	if ctx.Done() == nil {
		err = c.repeat(ctx, s)
	} else {
		err = c.repeatBehind(ctx, s)
	}
	if err == nil {
		return nil
	}
	c.counts.failed.Add(1)
	if interrupted := cmp.Or(ctx.Err(), c.checkOpen()); interrupted != nil && !errors.Is(err, interrupted) {
		err = fmt.Errorf("%w, after: %w", interrupted, err)
	}
	return fmt.Errorf("tiered: Redis did not confirm the invalidation, so the old value may still be served: %w", err)
}

// repeatBehind waits for repeat until ctx ends. Only a deadline that passes meanwhile
// cuts the first attempt short, so with Redis well, a request that is over gets nil.
func (c *Cache[K, V]) repeatBehind(ctx context.Context, s *sending) error {
	defer close(s.left)
	over, detached, outcome := ctx.Err() != nil, c.detach(ctx), make(chan error)
	go func() {
		err := c.repeat(detached, s)
		select {
		case outcome <- err:
		case <-s.left:
			if err == nil {
				c.giveBack(s.Claims) // a value stored now could replace a later one
			}
		}
	}()
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
	}
	if over || errors.Is(ctx.Err(), context.Canceled) {
		select {
		case err := <-outcome:
			return err
		case <-s.faltered:
		}
	}
	if cause := s.cause.Load(); cause != nil {
		return *cause // which says more than that time ran out
	}
	return ctx.Err()
}

func (c *Cache[K, V]) repeat(ctx context.Context, s *sending) error {
	giveUpAt := c.now() + retryTimeouts*c.options.Timeout
	for pause := firstPause; ; pause = min(2*pause, lastPoll) {
		err := s.Send(ctx)
		if err == nil {
			c.counts.sent.Add(1)
			return nil
		}
		c.redisFailed(err)
		misconfigured := remote.Misconfigured(err)
		if err = cmp.Or(misconfigured, err); s.cause.Swap(&err) == nil {
			close(s.faltered)
		}
		if misconfigured != nil || c.now() >= giveUpAt && !s.awaited() || sleep(c.open, jitter.Around(pause, 0.5, 0)) != nil {
			s.Abandon(ctx)
			c.giveBack(s.Claims)
			return err
		}
	}
}

func (s *sending) awaited() bool {
	select {
	case <-s.left:
		return false
	default:
		return s.patient
	}
}
