package winnow

import (
	"context"
	"errors"
	"fmt"
	"time"
)

var errLoaderReturned = fmt.Errorf("winnow: the loader has returned: %w", context.Canceled)

// loadContext is what a loader gets: the caller's values, the load's lifetime.
// Its cancellation is set up only if the loader looks at it.
type loadContext[K comparable, V any] struct {
	load   *load[K, V]
	values context.Context

	// The load's lock guards the rest.
	cause error
	inner context.Context
	stop  context.CancelCauseFunc
}

// Deadline has none to give with a Clock, whose times mean nothing to the network.
func (c *loadContext[K, V]) Deadline() (deadline time.Time, ok bool) {
	cache := c.load.cache
	if timeout := cache.loads.roster.timeout; timeout != Forever && cache.options.Clock == nil {
		return c.load.began.Add(timeout), true
	}
	return deadline, false
}

func (c *loadContext[K, V]) Done() <-chan struct{} { return c.cancellable().Done() }

func (c *loadContext[K, V]) Err() error {
	inner := c.cancellable()
	err := inner.Err()
	if err != nil && errors.Is(context.Cause(inner), errLoadTimeout) {
		return context.DeadlineExceeded
	}
	return err
}

func (c *loadContext[K, V]) Value(key any) any {
	if key == c.load.cache.loads {
		return c.load
	}
	return c.cancellable().Value(key) // the context package finds cancellation through Value
}

func (c *loadContext[K, V]) cancellable() context.Context {
	c.load.mu.Lock()
	defer c.load.mu.Unlock()
	if c.inner == nil {
		if c.inner, c.stop = context.WithCancelCause(context.WithoutCancel(c.values)); c.cause != nil {
			c.stop(c.cause)
		}
	}
	return c.inner
}

func (c *loadContext[K, V]) cancel(cause error) {
	c.load.mu.Lock()
	c.cause = cause
	stop := c.stop
	c.load.mu.Unlock()
	if stop != nil {
		stop(cause)
	}
}

// loadOf returns the load of this cache that ctx belongs to, if it is running.
func (c *Cache[K, V]) loadOf(ctx context.Context) *load[K, V] {
	if l, ok := ctx.Value(c.loads).(*load[K, V]); ok && !l.ended.Load() {
		return l
	}
	return nil
}
