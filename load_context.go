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

func (c *loadContext[K, V]) Err() error { return c.cancellable().Err() }

func (c *loadContext[K, V]) Value(key any) any {
	if key == c.load.cache.loads {
		return c.load
	}
	return c.cancellable().Value(key) // the context package finds cancellation through Value
}

// String keeps fmt from reading the fields, which would race with a cancellation.
func (c *loadContext[K, V]) String() string { return "winnow.load" }

func (c *loadContext[K, V]) cancellable() context.Context {
	c.load.mu.Lock()
	defer c.load.mu.Unlock()
	if c.inner == nil {
		if c.inner, c.stop = detach(c.values); c.cause != nil {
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

// detach returns a context with the given one's values, which ends only at stop.
//
// Cancelling a context makes it and all that are derived from it report Canceled.
// They report DeadlineExceeded only if a parent does, so the timeout comes from one.
func detach(values context.Context) (_ context.Context, stop context.CancelCauseFunc) {
	parent := &timeoutContext{Context: context.WithoutCancel(values), done: make(chan struct{}), notify: func() {}}
	ctx, cancel := context.WithCancelCause(parent)
	return ctx, func(cause error) {
		if errors.Is(cause, errLoadTimeout) {
			parent.expire()
		} else {
			cancel(cause)
		}
	}
}

// timeoutContext passes its deadline when it is told to. It has one child.
type timeoutContext struct {
	context.Context
	done   chan struct{}
	notify func()
}

func (c *timeoutContext) expire() {
	close(c.done)
	c.notify()
}

func (c *timeoutContext) Done() <-chan struct{} { return c.done }

func (c *timeoutContext) Err() error {
	select {
	case <-c.done:
		return context.DeadlineExceeded
	default:
		return nil
	}
}

// AfterFunc is how the context package has the child listen without a goroutine.
func (c *timeoutContext) AfterFunc(notify func()) (stop func() bool) {
	c.notify = notify
	return func() bool { return c.Err() == nil }
}
