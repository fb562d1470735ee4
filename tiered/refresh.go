package tiered

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/jitter"
)

// Every instance finds an entry due at the same moment, since they share its
// deadlines. Each asks Redis for an entry other than the one that it has. The
// first gets the lease and loads, and the others wait for it in the background.

const (
	underWay = math.MaxInt64 // the retryAt of a record that is being refreshed
	// Refreshes outlive their records, and Redis keeps supplying due ones. So a hung
	// origin would pile them up, each with its goroutines and a lease to renew.
	maxRefreshes = 1024
)

// Refresh reloads key now, whatever its age, stores the result in both tiers and
// returns it. Readers get the old value meanwhile, and keep it if the load fails.
//
// It joins a load that is under way on any instance, and it leaves the other
// instances' local copies until they fall due. After changing the origin,
// invalidate the key instead.
func (c *Cache[K, V]) Refresh(ctx context.Context, key K, loader winnow.Loader[K, V]) (V, error) {
	c.counts.refreshes.Add(1)
	r, err := c.await(ctx, key, toReload, loader)
	if err != nil {
		return r.value, err
	}
	return r.answer()
}

// RefreshAll is Refresh for many keys. Its result is as for GetOrLoadAll, but
// never holds a stale value.
func (c *Cache[K, V]) RefreshAll(ctx context.Context, keys []K, loader winnow.BulkLoader[K, V]) (map[K]V, error) {
	keys = sets.Distinct(keys)
	c.counts.refreshes.Add(uint64(len(keys)))
	records := make(map[K]record[V], len(keys))
	failed, err := c.awaitAll(ctx, keys, toReload, source[K, V]{many: loader}, records)
	return valuesOf(records), bulkError[K, V](failed, nil, err)
}

func (r *details) refreshing() bool { return r.retryAt.Load() == underWay }

// earlyLead is XFetch's mean head start, in nanoseconds.
func (c *Cache[K, V]) earlyLead(r *details) float64 {
	return float64(r.loadTime) * c.lifetimes.Load().EarlyRefresh
}

// claimRefresh reports whether r is due, and the caller is the one to refresh it.
func (c *Cache[K, V]) claimRefresh(r record[V], now time.Duration) bool {
	if now < r.plainUntil || now >= r.deadline || r.notFound {
		return false
	}
	retryAt := r.retryAt.Load()
	if int64(now) < retryAt || c.refreshing.Load() >= maxRefreshes {
		return false
	}
	due := now >= r.refreshAt || float64(r.deadline-now) <= c.earlyLead(r.details)*rand.ExpFloat64()
	return due && r.retryAt.CompareAndSwap(retryAt, underWay)
}

// refreshBehind refreshes claimed records in the background.
func (c *Cache[K, V]) refreshBehind(ctx context.Context, due map[K]*details, from source[K, V]) {
	if len(due) == 0 {
		return
	}
	c.loadBehind(ctx, slices.Collect(maps.Keys(due)), toRenew, from, func() {
		// This matters only to the records that were not replaced.
		for _, r := range due {
			wait := c.lifetimes.Load().Backoff(int64(r.failures.Add(1)-1), jitter.Uniform)
			r.retryAt.Store(int64(c.now() + wait))
		}
	})
}

// loadBehind makes a trip that the caller does not wait for, and then calls done.
func (c *Cache[K, V]) loadBehind(ctx context.Context, keys []K, why purpose, from source[K, V], done func()) {
	c.counts.refreshes.Add(uint64(len(keys)))
	// The caller may be a loader, which does not wait for this refresh or build on it.
	ctx = context.WithValue(context.WithValue(c.detach(ctx), c.loadingKey, nil), nestingKey{}, nil)
	c.refreshing.Add(1)
	go func() {
		defer c.refreshing.Add(-1)
		_, err := c.awaitAll(ctx, keys, why, from, make(map[K]record[V], len(keys)))
		if err != nil && !errors.Is(err, winnow.ErrClosed) {
			c.warn("tiered: a background refresh failed", err)
		}
		done()
	}()
}

// detach returns a context for work that outlives its caller. It must be called while
// the caller's context is still its own.
func (c *Cache[K, V]) detach(ctx context.Context) context.Context {
	if own := c.options.LoadContext; own != nil {
		if ctx = own(ctx); ctx == nil {
			return context.Background()
		}
	}
	return context.WithoutCancel(ctx)
}
