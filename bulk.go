package winnow

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/sets"
)

// BulkLoader fetches many keys in one call to the origin. If it returns no
// error, the keys that it leaves out are remembered as not found. If it returns
// one, the values that it does give are stored and the other keys fail with it.
// Keys that were not asked for are ignored. Its context is as for a [Loader].
type BulkLoader[K comparable, V any] = func(ctx context.Context, keys []K) (map[K]V, error)

// GetOrLoadAll is GetOrLoad for many keys. It joins the loads that are under
// way, and makes one call to the loader for the keys that are still missing.
//
// The result leaves out keys that were not found. If some keys fail, it has the
// rest, beside a [BulkError]. If every key has an answer but some are stale, the
// error is a [StaleError].
func (c *Cache[K, V]) GetOrLoadAll(ctx context.Context, keys []K, loader BulkLoader[K, V]) (map[K]V, error) {
	r := bulkResult[K, V]{caller: c.caller(ctx, origin[K, V]{many: loader}, onMiss), values: make(map[K]V, len(keys))}
	var missing []K
	var due []*entry.Entry[K, V]
	for _, key := range sets.Distinct(keys) {
		e, _, now := c.lookUp(ctx, key)
		var refresh bool
		if e != nil {
			r.take(e)
			refresh = c.contents.Due(e, now)
		} else if e, refresh = c.backingOff(key); e != nil {
			r.takeStale(key, e, e.Links().Failure.Err)
		} else {
			missing = append(missing, key)
		}
		if refresh {
			due = append(due, e)
		}
	}
	c.refreshBehind(ctx, r.from, due...)
	r.await(missing)
	return r.values, r.err()
}

// RefreshAll is [Cache.Refresh] for many keys, with one call to the loader. Its
// result is as for GetOrLoadAll, but never holds a stale value.
func (c *Cache[K, V]) RefreshAll(ctx context.Context, keys []K, loader BulkLoader[K, V]) (map[K]V, error) {
	r := bulkResult[K, V]{caller: c.caller(ctx, origin[K, V]{many: loader}, onRequest), values: make(map[K]V, len(keys))}
	r.await(sets.Distinct(keys))
	return r.values, r.err()
}

// Warm loads those of the keys that are missing, in one call. It lengthens their
// lifetimes by even steps from zero up to stagger, so that they do not all fall
// due together. It counts as neither hits nor misses. If some keys fail, it stores
// the rest and returns a [BulkError].
func (c *Cache[K, V]) Warm(ctx context.Context, keys []K, loader BulkLoader[K, V], stagger time.Duration) error {
	if err := check.NotNegative("stagger", stagger); err != nil {
		return err
	}
	r := bulkResult[K, V]{caller: c.caller(ctx, origin[K, V]{many: loader, stagger: stagger}, onMiss)}
	r.await(sets.Distinct(keys))
	return r.err()
}

// bulkResult gathers the answers for many keys.
type bulkResult[K comparable, V any] struct {
	caller[K, V]
	values   map[K]V // nil if the caller wants none
	stale    []K
	failed   []K
	failures []error
}

// maxFailures keeps the error readable when every key fails in its own way.
const maxFailures = 8

func (r *bulkResult[K, V]) await(keys []K) {
	for len(keys) > 0 {
		flights := r.joinAll(keys)
		keys = nil
		for _, f := range flights {
			switch again, err := r.wait(f); {
			case again:
				keys = append(keys, f.Key)
			case err != nil:
				r.fail(f.Key, err)
			case f.Data.noRoom && r.values == nil: // to Warm, storing was the whole point
				r.fail(f.Key, errListenerBehind)
			case f.Data.entry != nil:
				r.take(f.Data.entry)
			default:
				r.fail(f.Key, f.Data.err)
			}
		}
	}
}

// joinAll starts one load for the keys that have none, and returns every flight.
func (r *bulkResult[K, V]) joinAll(keys []K) (flights []*keyLoad[K, V]) {
	defer r.start() // also if the context panics
	for _, key := range keys {
		switch e, f, err := r.join(key, r.cache.contents.Table.Hash(key)); {
		case err != nil:
			r.fail(key, err)
		case e != nil:
			r.take(e)
		default:
			flights = append(flights, f)
		}
	}
	return flights
}

func (r *bulkResult[K, V]) take(e *entry.Entry[K, V]) {
	if r.values != nil && !e.Has(entry.Negative) {
		r.values[e.OwnKey()] = e.Value
	}
}

func (r *bulkResult[K, V]) takeStale(key K, e *entry.Entry[K, V], err error) {
	r.cache.observers.Counters.Add(observe.StaleServed)
	r.take(e)
	r.stale = append(r.stale, key)
	r.note(err)
}

func (r *bulkResult[K, V]) fail(key K, err error) {
	if r.values != nil && r.why == onMiss {
		if e := r.cache.staleFor(key, err); e != nil {
			r.takeStale(key, e, err)
			return
		}
	}
	r.failed = append(r.failed, key)
	r.note(err)
}

func (r *bulkResult[K, V]) note(err error) {
	known := slices.ContainsFunc(r.failures, func(other error) bool { return errors.Is(err, other) })
	if !known && len(r.failures) < maxFailures {
		r.failures = append(r.failures, err)
	}
}

func (r *bulkResult[K, V]) err() error {
	err := errors.Join(r.failures...)
	if len(r.failures) == 1 {
		err = r.failures[0]
	}
	switch {
	case len(r.failed) > 0:
		return &BulkError[K]{Failed: r.failed, Stale: r.stale, Err: err}
	case len(r.stale) > 0:
		return &StaleError[K]{Keys: r.stale, Err: err}
	}
	return nil
}
