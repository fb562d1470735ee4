package winnow

import (
	"cmp"
	"context"
)

// Describe lets a loader give the result for key its own lifetimes, cost and
// tags, at any time before it returns. Tags add up over several calls, and other
// fields are replaced. With any other context or key, it does nothing.
//
// If a loader names no tags, a reloaded entry keeps those that it had. For a key
// that is not found, the TTL and TTR are ignored.
func (c *Cache[K, V]) Describe(ctx context.Context, key K, options EntryOptions) {
	c.withFlight(ctx, key, func(f *flight[K, V]) {
		if f.options == nil {
			f.options = new(EntryOptions)
		}
		o := f.options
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

// describe fills in what the loader said of a flight. Tags carry over from the
// previous entry, because losing them would make it deaf to its invalidations.
func (l *load[K, V]) describe(f *flight[K, V], o *EntryOptions) {
	l.mu.Lock()
	if f.options != nil {
		*o = *f.options
	}
	l.mu.Unlock()
	if len(o.Tags)+len(o.Provides) == 0 {
		o.Tags, o.Provides = memberOf(f.previous).Names()
	}
}
