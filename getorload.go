package winnow

import (
	"context"
	"time"

	"github.com/winnow/winnow/internal/entry"
)

// Loader fetches a key's value from the origin. It returns [ErrNotFound], or an
// error that wraps it, if the origin has none.
//
// Its context carries the values of the caller that started the load, but ends
// only with the load: at [Options.LoadTimeout], at Close, or once it returns.
// With that context it may call the cache for other keys, [Cache.Describe] its
// result, and ask for the [Cache.Previous] value.
type Loader[K comparable, V any] = func(ctx context.Context, key K) (V, error)

// GetOrLoad returns the value for key, and on a miss gets it from the loader and
// stores it. However many callers miss together, one loader runs. A caller whose
// context ends stops waiting, and the load goes on.
//
// An entry that is due for a refresh is returned at once, and reloaded in the
// background. If a load fails and [Options.StaleIfError] allows, the result is
// the expired value together with a [StaleError].
//
// The loader has a goroutine of its own, with one exception. While the cache's
// loads average under 10 µs, a caller whose context can never end runs the loader
// itself. Setting [Options.LoadTimeout] rules that out.
func (c *Cache[K, V]) GetOrLoad(ctx context.Context, key K, loader Loader[K, V]) (V, error) {
	// As in Get, the lookup is written out.
	var e *entry.Entry[K, V]
	var hash uint32
	now := unread
	switch {
	case c.timed.Load():
		e, hash, now = c.findWithTime(key)
	case c.table.HashesInline():
		hash = c.table.HashInline(key)
		if e = c.table.Segment(hash).Home(hash).Guess(hash); e == nil || e.Key != key {
			e = c.table.Search(hash, key)
		}
	default:
		e, hash = c.table.Find(key)
	}
	if e == nil {
		c.recordMiss(hash)
		return c.loadOrRefresh(ctx, key, hash, loader, nil, 0)
	}
	if !e.Settled(c.epoch.Load()) {
		e, now = c.use(e, now)
		if e == nil || e.Has(entry.Negative|entry.RefreshAt|entry.LoadTime) {
			return c.loadOrRefresh(ctx, key, hash, loader, e, now)
		}
	}
	if c.observed.Load() {
		c.observeLoading(ctx, key, hash, e, true)
	}
	return e.Value, nil
}

// loadOrRefresh is the rest of GetOrLoad, given the current entry or nil.
func (c *Cache[K, V]) loadOrRefresh(ctx context.Context, key K, hash uint32, loader Loader[K, V], e *entry.Entry[K, V], now time.Duration) (V, error) {
	hit := e != nil
	c.observeLoading(ctx, key, hash, e, hit)
	if hit {
		if c.dueForRefresh(e, now) {
			c.refreshBehind(ctx, []*entry.Entry[K, V]{e}, origin[K, V]{one: loader})
		}
		return answer(e)
	}
	value, err := c.await(ctx, key, hash, loader, onMiss)
	if err != nil {
		if stale := c.staleFor(key, err); stale != nil {
			return stale.Value, &StaleError[K]{Keys: []K{key}, Err: err}
		}
	}
	return value, err
}

// answer returns what a current entry says.
func answer[K comparable, V any](e *entry.Entry[K, V]) (V, error) {
	if e.Has(entry.Negative) {
		return e.Value, ErrNotFound
	}
	return e.Value, nil
}

// await starts or joins a load of one key, and waits for a result that the
// caller may have.
func (c *Cache[K, V]) await(ctx context.Context, key K, hash uint32, loader Loader[K, V], why reason) (value V, err error) {
	arrived := c.tags.Ticket()
	for ctx.Err() == nil {
		j := joiner[K, V]{cache: c, ctx: ctx, from: origin[K, V]{one: loader}, why: why, inline: c.loads.pace.suitsCaller(ctx)}
		e, f, err := j.join(key, hash)
		switch {
		case err != nil:
			return value, err
		case e != nil:
			return answer(e)
		}
		j.startLoad()
		if err := f.load.wait(ctx); err != nil {
			return value, err
		}
		if f.serves(arrived) {
			result := f.result()
			return result.value, result.err
		}
	}
	return value, ctx.Err()
}
