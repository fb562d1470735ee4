package flight

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// contextKey stands for a group in its loads' contexts, without keeping it alive.
type contextKey struct{ _ byte }

// innermostKey finds the context of a load of any group.
type innermostKey struct{}

// WithLoadsOf returns a context with the given values, in which [Group.LoadOf] still finds
// the loads that caller belongs to. A loader may reach its own cache through another's
// loader, and its turn could not be lent if that one's context had lost track of it.
func WithLoadsOf(caller, values context.Context) context.Context {
	if outer, ok := caller.Value(innermostKey{}).(context.Context); ok {
		return &nestedContext{values, outer}
	}
	return values
}

type nestedContext struct {
	context.Context
	outer context.Context
}

func (c *nestedContext) Value(key any) any {
	if _, ok := key.(*contextKey); ok {
		return c.outer.Value(key)
	}
	return c.Context.Value(key)
}

// loadContext is what a loader gets: its caller's values, and the load's lifetime.
// A value may keep it for long, as an HTTP response does, so once it is cancelled
// it refers to nothing of the load. Its cancellation is set up only if the loader
// looks at it.
type loadContext[K comparable, D any] struct {
	key      *contextKey
	load     atomic.Pointer[Load[K, D]]
	values   context.Context
	deadline time.Time

	mu    sync.Mutex
	cause error
	inner context.Context
	stop  context.CancelCauseFunc
}

// LoadOf returns the load of this group whose loader was given ctx, or a context that
// it derives from. If that loader has returned or timed out, the load is nil but ok is true.
func (g *Group[K, D]) LoadOf(ctx context.Context) (l *Load[K, D], ok bool) {
	c, ok := ctx.Value(g.key).(*loadContext[K, D])
	if !ok {
		return nil, false
	}
	return c.load.Load(), true
}

func (c *loadContext[K, D]) Deadline() (time.Time, bool) { return c.deadline, !c.deadline.IsZero() }

func (c *loadContext[K, D]) Done() <-chan struct{} { return c.cancellable().Done() }

func (c *loadContext[K, D]) Err() error { return c.cancellable().Err() }

func (c *loadContext[K, D]) Value(key any) any {
	if key == c.key || key == (innermostKey{}) {
		return c
	}
	return c.cancellable().Value(key) // the context package finds cancellation through Value
}

// String keeps fmt from reading the fields, which would race with a cancellation.
func (c *loadContext[K, D]) String() string { return "winnow.load" }

func (c *loadContext[K, D]) cancellable() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.inner == nil {
		if c.inner, c.stop = detach(c.values); c.cause != nil {
			c.stop(c.cause)
		}
	}
	return c.inner
}

// cancel does nothing the second time.
func (c *loadContext[K, D]) cancel(cause error) {
	if c.load.Load() == nil || c.load.Swap(nil) == nil {
		return
	}
	c.mu.Lock()
	c.cause = cause
	stop := c.stop
	c.mu.Unlock()
	if stop != nil {
		stop(cause)
	}
}

// detach returns a context with the given one's values, which ends only at stop.
//
// Cancelling a context makes it and all that are derived from it report Canceled.
// They report DeadlineExceeded only if a parent does, so the timeout comes from one.
func detach(values context.Context) (_ context.Context, stop context.CancelCauseFunc) {
	parent := &timeoutContext{Context: context.WithoutCancel(values), done: make(chan struct{}), notify: func() {}}
	ctx, cancel := context.WithCancelCause(parent)
	return ctx, func(cause error) {
		if errors.Is(cause, ErrTimeout) {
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
