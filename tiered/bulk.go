package tiered

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// GetOrLoadAll is GetOrLoad for many keys, with the result that
// [winnow.Cache.GetOrLoadAll] has. It reads Redis in a pipeline, and calls the
// loader once for the keys that no instance has or is loading. It calls it again
// only for keys that another load turns out not to deliver.
func (c *Cache[K, V]) GetOrLoadAll(ctx context.Context, keys []K, loader winnow.BulkLoader[K, V]) (map[K]V, error) {
	records := make(map[K]record[V], len(keys))
	var missing []K
	for _, key := range sets.Distinct(keys) {
		found, _ := c.local.Get(key)
		if r, _, hit := c.examine(ctx, key, found); hit {
			records[key] = r
		} else {
			missing = append(missing, key)
		}
	}
	held, lastErr := c.backingOff(ctx, source[K, V]{many: loader}, missing...)
	missing = slices.DeleteFunc(missing, func(key K) bool { _, ok := held[key]; return ok })
	failed, err := c.awaitAll(ctx, missing, toLoad, source[K, V]{many: loader}, records)

	due, now := make(map[K]*details), c.now()
	for key, r := range records {
		if loader != nil && c.claimRefresh(r, now) {
			due[key] = r.details
		}
	}
	c.refreshBehind(ctx, due, source[K, V]{many: loader})

	values := valuesOf(records)
	maps.Copy(values, c.staleFor(ctx, failed, err))
	maps.Copy(values, held)
	return values, bulkError(slices.AppendSeq(failed, maps.Keys(held)), values, cmp.Or(err, lastErr))
}

// bulkError is the error of a call in which some keys failed, of which some may
// have stale values.
func bulkError[K comparable, V any](failed []K, values map[K]V, cause error) error {
	e := &winnow.BulkError[K]{Err: cause}
	for _, key := range failed {
		if _, ok := values[key]; ok {
			e.Stale = append(e.Stale, key)
		} else {
			e.Failed = append(e.Failed, key)
		}
	}
	switch {
	case len(e.Failed) > 0:
		return e
	case len(e.Stale) > 0:
		return &winnow.StaleError[K]{Keys: e.Stale, Err: cause}
	}
	return nil
}

func valuesOf[K comparable, V any](records map[K]record[V]) map[K]V {
	values := make(map[K]V, len(records))
	for key, r := range records {
		if !r.notFound {
			values[key] = r.value
		}
	}
	return values
}

// awaitAll is await for many keys. It adds to records, and returns the keys that
// failed.
func (c *Cache[K, V]) awaitAll(ctx context.Context, keys []K, why purpose, from source[K, V], records map[K]record[V]) (failed []K, failure error) {
	if len(keys) == 0 || from.isNil() {
		for _, key := range keys {
			if r, err := c.withoutLoader(ctx, key, why); err != nil {
				failed, failure = append(failed, key), cmp.Or(failure, err)
			} else {
				records[key] = r
			}
		}
		return failed, failure
	}
	defer c.lendTurn(ctx)()
	who := c.reader(ctx)
	located, pending := make(map[K]remote.Key, len(keys)), make([]K, 0, len(keys))
	for _, key := range keys {
		if place, err := c.locate(key); err != nil {
			failed, failure = append(failed, key), cmp.Or(failure, err)
		} else {
			located[key], pending = place, append(pending, key)
		}
	}
	confirmed := make([]confirmation, c.options.Partitions)
	for round := 0; len(pending) > 0; round++ {
		for i := range confirmed {
			confirmed[i] = c.confirmation(i)
		}
		results, err := c.travelTogether(ctx, pending, located, trip[K, V]{cache: c, why: why, since: who.since, outer: nestingOf(ctx), source: from})
		var again []K
		for _, key := range pending {
			partition := located[key].Partition
			r, ok := results[key]
			done := ok && c.serves(r.details, why, who, confirmed[partition])
			if !done && why != toReload {
				r, done = c.fresh(key, partition, who.since)
				done = done && (why == toLoad || !r.refreshing())
			}
			switch {
			case done:
				records[key] = r
			case !ok && !errors.Is(err, errNothing):
				failed, failure = append(failed, key), cmp.Or(failure, err)
			case why != toRenew:
				if again = append(again, key); round == 0 {
					defer c.detours.divert(key)() // as in await
				}
			}
		}
		pending = again
	}
	return failed, failure
}

// travelTogether makes one trip for those of the keys that have none under way.
// If that fails, errNothing is left out of the error, so that it is not repeated.
func (c *Cache[K, V]) travelTogether(ctx context.Context, keys []K, located map[K]remote.Key, t trip[K, V]) (map[K]record[V], error) {
	var failure atomic.Pointer[error]
	results, err := c.local.RefreshAll(ctx, keys, func(ctx context.Context, keys []K) (map[K]record[V], error) {
		own := t
		for _, key := range keys {
			own.stops = append(own.stops, &stop[K, V]{key: key, Query: remote.Query{Key: located[key]}})
		}
		err := own.finish(ctx)
		if err != nil {
			failure.Store(&err)
		}
		results := make(map[K]record[V], len(keys))
		for _, s := range own.stops {
			if s.result.details != nil {
				results[s.key] = s.result
			}
		}
		if err == nil && len(results) < len(keys) {
			return results, errNothing
		}
		return results, err
	})
	if bulk, ok := errtype.As[*winnow.BulkError[K]](err); ok {
		err = bulk.Err
	}
	if own := failure.Load(); own != nil && errors.Is(err, errNothing) {
		err = *own
	}
	return results, err
}
