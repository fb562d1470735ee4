package winnow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/sets"
)

// BulkLoader fetches many keys in one call to the origin. If it returns no
// error, the keys that it leaves out are remembered as not found. If it returns
// one, the values that it does give are stored and the other keys fail with it.
// Keys that were not asked for are ignored. Its context is as for a [Loader].
type BulkLoader[K comparable, V any] = func(ctx context.Context, keys []K) (map[K]V, error)

// BulkError says which keys of a call for many could not be loaded.
type BulkError[K comparable] struct {
	Failed []K   // the keys that have no answer
	Stale  []K   // the keys whose values are past their deadline
	Err    error // why
}

func (e *BulkError[K]) Error() string {
	return fmt.Sprintf("winnow: %d of the keys failed to load: %v", len(e.Failed), e.Err)
}

// Unwrap returns the cause.
func (e *BulkError[K]) Unwrap() error { return e.Err }

// GetOrLoadAll is GetOrLoad for many keys. It joins the loads that are under
// way, and makes one call to the loader for the keys that are still missing.
//
// The result leaves out keys that were not found. If some keys fail, it has the
// rest, beside a [BulkError]. If every key has an answer but some are stale, the
// error is a [StaleError].
func (c *Cache[K, V]) GetOrLoadAll(ctx context.Context, keys []K, loader BulkLoader[K, V]) (map[K]V, error) {
	r := bulkResult[K, V]{cache: c, values: make(map[K]V, len(keys))}
	var missing []K
	var due []*entry.Entry[K, V]
	for _, key := range sets.Distinct(keys) {
		e, hash := c.table.Find(key)
		if e == nil {
			c.recordMiss(hash)
		}
		e, now := c.use(e, unread)
		hit := e != nil
		if c.observeLoading(ctx, key, hash, e, hit); !hit {
			missing = append(missing, key)
			continue
		}
		if r.take(e); c.dueForRefresh(e, now) {
			due = append(due, e)
		}
	}
	c.refreshBehind(ctx, due, origin[K, V]{many: loader})
	r.await(ctx, missing, origin[K, V]{many: loader})
	return r.values, r.err()
}

// RefreshAll is [Cache.Refresh] for many keys, with one call to the loader. Its
// result is as for GetOrLoadAll, but never holds a stale value.
func (c *Cache[K, V]) RefreshAll(ctx context.Context, keys []K, loader BulkLoader[K, V]) (map[K]V, error) {
	r := bulkResult[K, V]{cache: c, why: onRequest, values: make(map[K]V, len(keys))}
	r.await(ctx, sets.Distinct(keys), origin[K, V]{many: loader})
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
	r := bulkResult[K, V]{cache: c}
	r.await(ctx, sets.Distinct(keys), origin[K, V]{many: loader, stagger: stagger})
	return r.err()
}

// bulkResult gathers the answers for many keys.
type bulkResult[K comparable, V any] struct {
	cache    *Cache[K, V]
	why      reason
	values   map[K]V // nil if the caller wants none
	stale    []K
	failed   []K
	failures []error
}

// maxFailures keeps the error readable when every key fails in its own way.
const maxFailures = 8

func (r *bulkResult[K, V]) await(ctx context.Context, keys []K, from origin[K, V]) {
	arrived := r.cache.tags.Ticket()
	for len(keys) > 0 {
		flights := r.join(ctx, keys, from)
		keys = nil
		for _, f := range flights {
			switch err := f.load.wait(ctx); {
			case err != nil:
				r.fail(f.key, err)
			case !f.serves(arrived):
				keys = append(keys, f.key)
			case f.result().entry != nil:
				r.take(f.entry)
			default:
				r.fail(f.key, f.result().err)
			}
		}
	}
}

// join starts one load for the keys that have none, and returns every flight.
func (r *bulkResult[K, V]) join(ctx context.Context, keys []K, from origin[K, V]) (flights []*flight[K, V]) {
	j := joiner[K, V]{cache: r.cache, ctx: ctx, from: from, why: r.why}
	defer j.startLoad() // also if the context panics
	for _, key := range keys {
		if err := ctx.Err(); err != nil {
			r.fail(key, err)
			continue
		}
		switch e, f, err := j.join(key, r.cache.table.Hash(key)); {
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

func (r *bulkResult[K, V]) fail(key K, err error) {
	known := slices.ContainsFunc(r.failures, func(other error) bool { return errors.Is(err, other) })
	if !known && len(r.failures) < maxFailures {
		r.failures = append(r.failures, err)
	}
	if r.values != nil && r.why == onMiss {
		if e := r.cache.staleFor(key, err); e != nil {
			r.take(e)
			r.stale = append(r.stale, key)
			return
		}
	}
	r.failed = append(r.failed, key)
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
