package winnow

import (
	"cmp"
	"context"
)

// description is what a loader has said of one key.
type description struct {
	EntryOptions
	handling handling
}

// handling is what is to become of a result that nothing has overtaken. A loader may
// ask for both doNotStore and keepPrevious.
type handling uint8

const (
	storeIt      handling = 0
	doNotStore   handling = 1 << 0
	keepPrevious handling = 1 << 1
)

// Describe lets a loader give the result for key its own lifetimes, cost, load time and
// tags, at any time before it returns. Tags add up over several calls, and other
// fields are replaced.
//
// If a loader names no tags, a reloaded entry keeps those that it had, and so with
// its own TTL and TTR. For a key that is not found, the TTL and TTR are ignored.
//
// Like the other calls for loaders, it needs the context that the loader was given and
// one of its keys. Otherwise it does nothing, and logs the mistake.
func (c *Cache[K, V]) Describe(ctx context.Context, key K, options EntryOptions) {
	c.withAttempt(ctx, key, "Describe", func(a *attempt[K, V]) {
		o := a.saying()
		o.TTL, o.TTR, o.Cost = cmp.Or(options.TTL, o.TTL), cmp.Or(options.TTR, o.TTR), cmp.Or(options.Cost, o.Cost)
		o.LoadTime = cmp.Or(options.LoadTime, o.LoadTime)
		o.Tags, o.Provides = append(o.Tags, options.Tags...), append(o.Provides, options.Provides...)
	})
}

// DoNotStore lets a loader return a result for key that must not be kept, such as a
// token with no life left. The callers that are waiting get it, and the key's older
// value is removed.
func (c *Cache[K, V]) DoNotStore(ctx context.Context, key K) {
	c.withAttempt(ctx, key, "DoNotStore", func(a *attempt[K, V]) { a.saying().handling |= doNotStore })
}

// Previous gives a loader the value that its result for key will replace, as for
// a conditional request. That value may have expired, but had not been
// invalidated when the load began.
func (c *Cache[K, V]) Previous(ctx context.Context, key K) (value V, ok bool) {
	c.withAttempt(ctx, key, "Previous", func(a *attempt[K, V]) {
		if ok = a.previous != nil; ok {
			value = a.previous.Value
		}
	})
	return value, ok
}

// Unchanged lets a loader say that the [Cache.Previous] value of key is still right. The
// entry then gets a new life, its cost and dependents stay, and [Options.OnRemoval] hears nothing.
// Unless the loader fails, any value that it returns for the key is ignored.
//
// It reports false, and does nothing, if there is no previous value. If that value leaves
// the cache before the load ends, those who wait load again. So they do if the loader also
// says [Cache.DoNotStore], which removes it.
func (c *Cache[K, V]) Unchanged(ctx context.Context, key K) (ok bool) {
	c.withAttempt(ctx, key, "Unchanged", func(a *attempt[K, V]) {
		if ok = a.previous != nil; ok {
			a.saying().handling |= keepPrevious
		}
	})
	return ok
}

// withAttempt calls visit if ctx is that of a loader of key whose load has not ended.
func (c *Cache[K, V]) withAttempt(ctx context.Context, key K, method string, visit func(*attempt[K, V])) {
	running, isLoaders := c.loads.LoadOf(ctx)
	if running == nil && isLoaders {
		return // it has timed out, which is no mistake
	}
	if running != nil {
		if f := running.Flight(key); f != nil {
			l := running.Job().(*load[K, V])
			l.mu.Lock()
			defer l.mu.Unlock()
			visit(&f.Data)
			return
		}
	}
	if c.mistakeLog.allows(c.contents.Time.Now()) {
		c.options.logger().Error("winnow: " + method + " did nothing: it needs the context that the key's loader was given, not the caller's")
	}
}

// saying needs the load's lock.
func (a *attempt[K, V]) saying() *description {
	if a.said == nil {
		a.said = new(description)
	}
	return a.said
}

// description returns what the loader said. A goroutine that it left behind may say more.
func (l *load[K, V]) description(a *attempt[K, V]) description {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a.said == nil {
		return description{}
	}
	return *a.said
}
