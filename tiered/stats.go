package tiered

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/stripe"
	"github.com/winnow/winnow/tiered/internal/remote"
	"github.com/winnow/winnow/tiered/tierstats"
)

// Stats is one instance's state and its totals since New, by tier. The totals
// stay zero without [Options.Stats].
type Stats = tierstats.Stats

// Stats returns the statistics. Each total is exact, but they are not all read
// at one instant.
func (c *Cache[K, V]) Stats() Stats {
	s := Stats{Local: c.local.Stats()}
	if n := &c.counts; c.options.Stats {
		// The local cache takes every trip for a refresh, and any record for a hit.
		l := &s.Local
		l.Hits, l.Misses = c.reads.sum()
		l.ExpiredOnRead += n.expiredOnRead.Load()
		l.Loads, l.LoadErrors = n.loads.read(), n.loadErrors.Load()
		l.Refreshes, l.StaleServed = n.refreshes.Load(), n.staleServed.Load()
		s.Redis = tierstats.Redis{
			Hits: n.hits.Load(), Misses: n.misses.Load(), Undecodable: n.undecodable.Load(),
			Skipped: n.skipped.Load(), Errors: n.errors.Load(),
			Fills: n.fills.Load(), FillsRefused: n.refused.Load(), Unstorable: n.unstorable.Load(),
			LeaseWaits: n.leaseWaits.Load(), LeaseTimeouts: n.leaseTimeouts.Load(),
			InvalidationsSent: n.sent.Load(), InvalidationsFailed: n.failed.Load(),
			InvalidationsReceived: n.received.Load(), Gaps: n.gaps.Load(),
		}
	}
	confirmed := time.Duration(c.confirmed.Load())
	s.Redis.Partitions, s.Redis.Lag = len(c.partitions), c.now()-confirmed
	for i := range c.partitions {
		if c.partitions[i].down.Load() {
			s.Redis.PartitionsDown++
		}
	}
	return s
}

// counts holds the totals that no local hit touches.
type counts struct {
	expiredOnRead, loadErrors, refreshes, staleServed     atomic.Uint64
	hits, misses, undecodable, skipped, errors            atomic.Uint64
	fills, refused, unstorable, leaseWaits, leaseTimeouts atomic.Uint64
	sent, failed, received, gaps                          atomic.Uint64

	loads histogram
}

func (n *counts) addLoad(took time.Duration, err error) {
	if n.loads.add(took); err != nil {
		n.loadErrors.Add(1)
	}
}

func (c *Cache[K, V]) countFill(f remote.Filled) remote.Filled {
	switch {
	case f.Err != nil:
		c.redisFailed(f.Err)
	case f.Lost:
		c.counts.refused.Add(1)
	default:
		c.counts.fills.Add(1)
	}
	return f
}

func (c *Cache[K, V]) observe(ctx context.Context, hit bool) {
	if c.reads != nil {
		c.reads.add(hit)
	}
	if c.options.OnLookup != nil {
		c.options.OnLookup(ctx, localLayer, hit)
	}
}

func (c *Cache[K, V]) observeRedis(ctx context.Context, hit bool) {
	if hit {
		c.counts.hits.Add(1)
	} else {
		c.counts.misses.Add(1)
	}
	if c.options.OnLookup != nil {
		c.options.OnLookup(ctx, redisLayer, hit)
	}
}

func (c *Cache[K, V]) redisFailed(err error) {
	c.counts.errors.Add(1)
	c.warn("tiered: a call to Redis failed", err)
}

// warn logs each message at most once a second, since an outage fails every call.
func (c *Cache[K, V]) warn(message string, err error) {
	second := c.now() / time.Second
	if last, _ := c.lastLog.Swap(message, second); last == second {
		return
	}
	logger := cmp.Or(c.options.Logger, slog.Default()).With("namespace", c.options.Namespace)
	if err != nil {
		logger = logger.With("error", err)
	}
	logger.Warn(message)
}

// readCounts counts local hits and misses, striped so that readers seldom share
// a cache line.
type readCounts struct {
	picker  stripe.Picker
	stripes []readStripe
}

type readStripe struct {
	hits, misses atomic.Uint64
	_            [112]byte
}

func newReadCounts(on bool) *readCounts {
	if !on {
		return nil
	}
	return &readCounts{stripes: make([]readStripe, stripe.Count())}
}

func (n *readCounts) add(hit bool) {
	s := &n.stripes[n.picker.Pick(len(n.stripes))]
	cell := &s.misses
	if hit {
		cell = &s.hits
	}
	if before := cell.Load(); cell.Add(1) != before+1 {
		n.picker.Collided()
	}
}

func (n *readCounts) sum() (hits, misses uint64) {
	for i := range n.stripes {
		hits, misses = hits+n.stripes[i].hits.Load(), misses+n.stripes[i].misses.Load()
	}
	return hits, misses
}

// histogram times the loader, in the buckets that a local cache uses.
type histogram struct {
	mu sync.Mutex
	winnow.Durations
}

func (h *histogram) init(empty []winnow.DurationBucket) { h.Buckets = empty }

func (h *histogram) add(d time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.Count, h.Total = h.Count+1, h.Total+d
	for i := range h.Buckets {
		if d <= h.Buckets[i].UpTo {
			h.Buckets[i].Count++
		}
	}
}

func (h *histogram) read() winnow.Durations {
	h.mu.Lock()
	defer h.mu.Unlock()
	return winnow.Durations{Count: h.Count, Total: h.Total, Buckets: slices.Clone(h.Buckets)}
}
