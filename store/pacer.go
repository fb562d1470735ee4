package store

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
)

// A store cannot tell which server has a key. So a call that hangs makes way for the
// next, whose server may be well, and only a long run of calls without a success shows
// that the whole cache is down.

const (
	// invalidationsAtOnce hides the round trips to a shared cache, and stays within
	// the smallest pool that go-redis makes.
	invalidationsAtOnce = 8
	// callsInVain is how many may begin in a grace period without a success. With two
	// servers of three down, such a run comes once in a million keys.
	callsInVain = 32
	// longestTurn lets that many begin in time, however slow the last success was.
	longestTurn = grace * invalidationsAtOnce / callsInVain
)

var errNoAnswer = errors.New("store: the cache does not answer")

// slots limits the calls that are under way and not overdue.
type slots struct {
	taken     chan struct{}
	roundTrip atomic.Int64 // of the last call that succeeded
}

// A pacer says when one goroutine may begin its next call.
type pacer struct {
	slots     *slots
	succeeded chan struct{}
	inVain    int       // calls begun since a success
	since     time.Time // the first of them
}

func newPacer(s *slots) *pacer { return &pacer{slots: s, succeeded: make(chan struct{}, 1)} }

// begin waits until a call may begin, and returns a function that takes its result.
// After callsInVain it waits out their grace period, and fails if none succeeds.
func (p *pacer) begin(ctx context.Context) (end func(error), err error) {
	if p.inVain == callsInVain && time.Since(p.since) < grace {
		sleep(ctx, p.since.Add(grace), p.succeeded)
		if p.inVain = 0; time.Since(p.since) >= grace {
			return nil, errNoAnswer
		}
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	select {
	case p.slots.taken <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	select {
	case <-p.succeeded:
		p.inVain = 0
	default:
	}
	began := time.Now()
	if p.inVain = p.inVain%callsInVain + 1; p.inVain == 1 {
		p.since = began
	}
	release := sync.OnceFunc(func() { <-p.slots.taken })
	overdue := time.AfterFunc(min(max(glance, 2*time.Duration(p.slots.roundTrip.Load())), longestTurn), release)
	return func(err error) {
		if err == nil || errors.Is(err, winnow.ErrClosed) { // a closed cache need not be spared
			p.slots.roundTrip.Store(int64(time.Since(began)))
			signal(p.succeeded)
		}
		overdue.Stop()
		release()
	}, nil
}
