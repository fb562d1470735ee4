package winnow

import (
	"context"
	"time"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
)

// Refresh reloads key now, whatever its age, and waits for the result. Readers
// get the old value meanwhile, and keep it if the load fails.
//
// It joins a load that is already under way, which may have read the origin
// before this call. After changing the origin, invalidate the key instead.
func (c *Cache[K, V]) Refresh(ctx context.Context, key K, loader Loader[K, V]) (V, error) {
	return c.await(ctx, key, c.table.Hash(key), loader, onRequest)
}

// dueForRefresh is for a current entry, with the time that use returned.
func (c *Cache[K, V]) dueForRefresh(e *entry.Entry[K, V], now time.Duration) bool {
	if !e.Has(entry.RefreshAt|entry.LoadTime) || e.Has(entry.Refreshing) {
		return false
	}
	if !e.Has(entry.Deadline) {
		now = c.time.recent()
	}
	if now >= e.Time(entry.RefreshAt, Forever) {
		return true
	}
	if !e.Has(entry.LoadTime) || !e.Has(entry.Deadline) || e.Has(entry.Failures) {
		return false
	}
	// XFetch: Vattani, Chierichetti and Lowenstein, "Optimal Probabilistic Cache
	// Stampede Prevention", VLDB 2015.
	lead := float64(e.Time(entry.LoadTime, 0)) * c.lifetimes.Load().EarlyRefresh
	left := float64(e.Deadline() - now)
	return left < lead*lifetime.LongestEarlyDraw && left <= lead*c.chance.exponential()
}

// refreshBehind starts one load for those of the entries that still need it.
func (c *Cache[K, V]) refreshBehind(ctx context.Context, due []*entry.Entry[K, V], from origin[K, V]) {
	// Refreshes can outlive their entries, so a hung origin could pile them up.
	if from.isNil() || c.loads.inFlight.Load() > max(maxUnattendedLoads, c.limit.Load()) {
		return
	}
	j := joiner[K, V]{cache: c, ctx: ctx, from: from, why: onAge}
	for _, e := range due {
		j.joinRefresh(e)
	}
	j.startLoad()
}

// resume lets the entry at a locked place be refreshed again, after a load that
// did not replace it: at once, or after a backoff if the load failed. If a newer
// load is under way, that is left to it.
func (c *Cache[K, V]) resume(at *table.Cursor[K, V], key K, failed bool) change[K, V] {
	e := at.Entry
	if e == nil || !e.Has(entry.Refreshing) || c.loads.find(at.Hash, key) != nil {
		return change[K, V]{}
	}
	if !failed {
		e.SetRefreshing(false)
		return change[K, V]{}
	}
	failures := e.Word(entry.Failures, 0)
	x := e.Extras()
	x.Drop(entry.Refreshing)
	x.Set(entry.Failures, failures+1)
	x.SetTime(entry.RefreshAt, after(c.time.now(), c.lifetimes.Load().Backoff(failures, c.chance.upTo)))
	return c.amend(at, &x)
}
