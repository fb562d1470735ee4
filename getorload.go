package winnow

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
)

// Loader fetches a key's value from the origin. It returns [ErrNotFound], or an
// error that wraps it, if the origin has none.
//
// Its context carries the values of the caller that started the load, but ends
// only with the load: at [Options.LoadTimeout], at Close, or once it returns.
// With that context it may call the cache for other keys, [Cache.Describe] its
// result, ask for the [Cache.Previous] value, and say [Cache.Unchanged] or
// [Cache.DoNotStore].
type Loader[K comparable, V any] = func(ctx context.Context, key K) (V, error)

// GetOrLoad returns the value for key, and on a miss gets it from the loader and
// stores it. However many callers miss together, one loader runs. A caller whose
// context ends stops waiting, and the load goes on.
//
// An entry that is due for a refresh is returned at once, and reloaded in the
// background. If a load fails and [Options.StaleIfError] allows, the result is
// the expired value together with a [StaleError].
//
// The loader always has a goroutine of its own.
func (c *Cache[K, V]) GetOrLoad(ctx context.Context, key K, loader Loader[K, V]) (V, error) {
	// As in Get, the lookup is written out.
	var e *entry.Entry[K, V]
	var hash uint32
	now := clock.Unread
	switch {
	case c.upkeep.Timed():
		e, hash, now = c.findWithTime(key)
	case c.contents.Table.HashesInline():
		hash = c.contents.Table.HashInline(key)
		if e = c.contents.Table.Segment(hash).Home(hash).Guess(hash); e == nil || e.Key != key {
			e = c.contents.Table.Search(hash, key)
		}
	default:
		e, hash = c.contents.Table.Find(key)
	}
	switch epoch := c.upkeep.Epoch(); {
	case e == nil:
		c.upkeep.RecordMiss(hash)
	case e.Settled(epoch), now != clock.Unread && e.SettledAt(epoch, now):
		if c.observers.On() {
			c.observers.Lookup(ctx, key, hash, e)
		}
		return e.Value, nil
	default:
		e, now = c.use(e, now)
	}
	if c.observers.On() {
		c.observers.Lookup(ctx, key, hash, e)
	}
	if e != nil && !e.Has(entry.Negative|entry.RefreshAt|entry.LoadTime) {
		return e.Value, nil
	}
	value, _, err := c.loadOrRefresh(ctx, key, hash, loader, e, now)
	return value, err
}

// Source says where a call got its answer.
type Source uint8

// The sources.
const (
	FromCache      Source = iota + 1 // a value, fresh or stale, or that the key is not found
	FromLoader                       // the loader that this call gave
	FromSharedLoad                   // a load that another call had started
)

// String returns "cache", "loader" or "shared load", for logs.
func (s Source) String() string {
	switch s {
	case FromCache:
		return "cache"
	case FromLoader:
		return "loader"
	case FromSharedLoad:
		return "shared load"
	}
	return fmt.Sprintf("Source(%d)", uint8(s))
}

// GetOrLoadWithSource is GetOrLoad that also says whether it hit or loaded. The source
// is zero if the call failed before it could do either.
func (c *Cache[K, V]) GetOrLoadWithSource(ctx context.Context, key K, loader Loader[K, V]) (V, Source, error) {
	e, hash, now := c.lookUp(ctx, key)
	return c.loadOrRefresh(ctx, key, hash, loader, e, now)
}

// Refresh reloads key now, whatever its age, and waits for the result. Readers
// get the old value meanwhile, and keep it if the load fails.
//
// It joins a load that is already under way, which may have read the origin
// before this call. After changing the origin, invalidate the key instead.
func (c *Cache[K, V]) Refresh(ctx context.Context, key K, loader Loader[K, V]) (V, error) {
	caller := c.caller(ctx, origin[K, V]{one: loader}, onRequest)
	value, _, err := caller.await(key, c.contents.Table.Hash(key))
	return value, err
}

// loadOrRefresh is the rest of GetOrLoad, given the current entry or nil.
func (c *Cache[K, V]) loadOrRefresh(ctx context.Context, key K, hash uint32, loader Loader[K, V], e *entry.Entry[K, V], now time.Duration) (V, Source, error) {
	from := origin[K, V]{one: loader}
	if e != nil {
		if c.contents.Due(e, now) {
			c.refreshBehind(ctx, from, e)
		}
		return e.Value, FromCache, errorOf(e)
	}
	if stale, retry := c.backingOff(key); stale != nil {
		if retry {
			c.refreshBehind(ctx, from, stale)
		}
		return c.serveStale(key, stale, stale.Links().Failure.Err)
	}
	caller := c.caller(ctx, from, onMiss)
	value, source, err := caller.await(key, hash)
	if err != nil {
		if stale := c.staleFor(key, err); stale != nil {
			return c.serveStale(key, stale, err)
		}
	}
	return value, source, err
}

// errorOf returns the error that goes with a current entry's value.
func errorOf[K comparable, V any](e *entry.Entry[K, V]) error {
	if e.Has(entry.Negative) {
		return ErrNotFound
	}
	return nil
}

// staleFor returns the expired entry that may stand in after a failed load, or
// nil. It goes by the table, so an invalidated value is never the one.
func (c *Cache[K, V]) staleFor(key K, failure error) *entry.Entry[K, V] {
	if c.contents.Lifetimes.Load().StaleIfError == 0 || errors.Is(failure, ErrNotFound) || c.contents.Closed.Load() {
		return nil
	}
	if e, _ := c.contents.Table.Find(key); c.contents.Stale(e) {
		return e
	}
	return nil
}

// backingOff returns the stale entry that a miss gets at once, because loads of its key
// have been failing, or nil. When the backoff is over, one caller gets nil and tries the
// origin. But if that hung last time, nobody is to wait: retry then asks for a refresh.
func (c *Cache[K, V]) backingOff(key K) (stale *entry.Entry[K, V], retry bool) {
	if stale = c.staleFor(key, nil); stale == nil {
		return nil, false
	}
	failure := stale.Links().Failure
	if failure == nil || failure.Err == nil || errors.Is(failure.Err, ErrNotFound) {
		return nil, false
	}
	if retry = c.contents.Due(stale, clock.Unread); retry && !errors.Is(failure.Err, context.DeadlineExceeded) {
		return nil, false
	}
	return stale, retry
}

func (c *Cache[K, V]) serveStale(key K, e *entry.Entry[K, V], failure error) (V, Source, error) {
	c.observers.Counters.Add(observe.StaleServed)
	return e.Value, FromCache, &StaleError[K]{Keys: []K{key}, Err: failure}
}
