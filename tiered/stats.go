package tiered

import (
	"cmp"
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/observe/histogram"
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
		found := l.HitRatio()
		l.Hits, l.Misses = c.reads.Sum(localHits), c.reads.Sum(localMisses)
		rescale(l.Curve, found, l.HitRatio())
		l.ExpiredOnRead += n.expiredOnRead.Load()
		l.Loads.Count, l.Loads.Total, l.Loads.Buckets = n.loads.Read()
		l.LoadErrors, l.Refreshes, l.StaleServed = n.loadErrors.Load(), n.refreshes.Load(), n.staleServed.Load()
		s.Redis = tierstats.Redis{
			Hits: n.hits.Load(), Misses: n.misses.Load(), Undecodable: n.undecodable.Load(),
			Skipped: n.skipped.Load(), Errors: n.errors.Load(),
			Fills: n.fills.Load(), FillsRefused: n.refused.Load(), Unstorable: n.unstorable.Load(),
			LeaseWaits: n.leaseWaits.Load(), LeaseTimeouts: n.leaseTimeouts.Load(),
			InvalidationsSent: n.sent.Load(), InvalidationsFailed: n.failed.Load(),
			InvalidationsReceived: n.received.Load(), Gaps: n.gaps.Load(),
		}
	}
	confirmed := c.follower.AllConfirmed()
	s.Redis.Partitions, s.Redis.Lag = c.options.Partitions, c.now()-confirmed
	for i := range c.options.Partitions {
		if c.follower.Down(i) {
			s.Redis.PartitionsDown++
		}
	}
	return s
}

// rescale takes out of a curve the share of records that were found but not
// served, as in an outage.
func rescale(curve []winnow.CurvePoint, found, served float64) {
	if served >= found {
		return
	}
	for i := range curve {
		curve[i].HitRatio *= served / found
	}
}

// The counters in Cache.reads.
const (
	localHits uint8 = iota
	localMisses
)

// counts holds the totals that no local hit touches.
type counts struct {
	expiredOnRead, loadErrors, refreshes, staleServed     atomic.Uint64
	hits, misses, undecodable, skipped, errors            atomic.Uint64
	fills, refused, unstorable, leaseWaits, leaseTimeouts atomic.Uint64
	sent, failed, received, gaps                          atomic.Uint64

	loads histogram.Histogram[winnow.DurationBucket]
}

func (n *counts) addLoad(took time.Duration, err error) {
	if n.loads.Add(took); err != nil {
		n.loadErrors.Add(1)
	}
}

func (c *Cache[K, V]) countFill(f remote.Outcome) remote.Outcome {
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
		which := localMisses
		if hit {
			which = localHits
		}
		c.reads.Add(percpu.Pin(), which)
		percpu.Unpin()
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
	c.warn("tiered: a call to Redis failed", cmp.Or(remote.Misconfigured(err), err))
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
