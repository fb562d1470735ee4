package winnow

import (
	"cmp"
	"context"
	"errors"
	"time"
)

// loadContext is what a loader gets: the caller's values, the load's lifetime.
type loadContext[K comparable, V any] struct {
	context.Context
	load     *load[K, V]
	values   context.Context
	deadline time.Time // zero with a Clock, whose times mean nothing to the network
}

func (c *loadContext[K, V]) Deadline() (time.Time, bool) { return c.deadline, !c.deadline.IsZero() }

func (c *loadContext[K, V]) Err() error {
	err := c.Context.Err()
	if err != nil && errors.Is(context.Cause(c.Context), errLoadTimeout) {
		return context.DeadlineExceeded
	}
	return err
}

func (c *loadContext[K, V]) Value(key any) any {
	if key == c.load.cache.loads {
		return c.load
	}
	// The context package finds its own cancellation through Value.
	if value := c.Context.Value(key); value != nil {
		return value
	}
	return c.values.Value(key)
}

// loadOf returns the load of this cache that ctx belongs to, if it is running.
func (c *Cache[K, V]) loadOf(ctx context.Context) *load[K, V] {
	if l, ok := ctx.Value(c.loads).(*load[K, V]); ok && !l.ended.Load() {
		return l
	}
	return nil
}

// Describe lets a loader give the result for key its own lifetimes, cost and
// tags, at any time before it returns. Tags add up over several calls, and other
// fields are replaced. With any other context or key, it does nothing.
//
// If a loader names no tags, a reloaded entry keeps those that it had. For a key
// that is not found, the TTL and TTR are ignored.
func (c *Cache[K, V]) Describe(ctx context.Context, key K, options EntryOptions) {
	c.withFlight(ctx, key, func(f *flight[K, V]) {
		o := &f.options
		o.TTL, o.TTR, o.Cost = cmp.Or(options.TTL, o.TTL), cmp.Or(options.TTR, o.TTR), cmp.Or(options.Cost, o.Cost)
		o.Tags, o.Provides = append(o.Tags, options.Tags...), append(o.Provides, options.Provides...)
	})
}

// Previous gives a loader the value that its result for key will replace, as for
// a conditional request. That value may have expired, but had not been
// invalidated when the load began.
func (c *Cache[K, V]) Previous(ctx context.Context, key K) (value V, ok bool) {
	c.withFlight(ctx, key, func(f *flight[K, V]) {
		if ok = f.previous != nil; ok {
			value = f.previous.Value
		}
	})
	return value, ok
}

func (c *Cache[K, V]) withFlight(ctx context.Context, key K, visit func(*flight[K, V])) {
	l := c.loadOf(ctx)
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byKey == nil && len(l.flights) > 1 {
		l.byKey = make(map[K]*flight[K, V], len(l.flights))
		for _, f := range l.flights {
			l.byKey[f.key] = f
		}
	}
	if key == l.first.key {
		visit(&l.first)
	} else if f := l.byKey[key]; f != nil {
		visit(f)
	}
}

// optionsFor returns what the loader said of a flight. Tags carry over from the
// previous entry, because losing them would make it deaf to its invalidations.
func (l *load[K, V]) optionsFor(f *flight[K, V]) EntryOptions {
	l.mu.Lock()
	defer l.mu.Unlock()
	o := f.options
	if len(o.Tags)+len(o.Provides) == 0 {
		o.Tags, o.Provides = memberOf(f.previous).Names()
	}
	return o
}
