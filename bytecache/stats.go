package bytecache

import (
	"sync/atomic"
	"unsafe"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/observe/histogram"
)

// outcome is how a read ended, and names a counter.
type outcome uint8

const (
	hit outcome = iota
	miss
	expired
	sharedLoad
)

// counters holds the totals that are not a shard's own. A nil one counts nothing.
type counters struct {
	reads percpu.Counters
	few   *[sharedLoad + 1]atomic.Uint64 // in place of reads, in a cache too small for those
	_     [64]byte
	loads histogram.Histogram[winnow.DurationBucket]
}

func newCounters(maxBytes int64) *counters {
	if reads := percpu.NewCounters(); reads.Bytes() <= maxBytes/16 {
		return &counters{reads: reads}
	}
	return &counters{few: new([sharedLoad + 1]atomic.Uint64)}
}

func (n *counters) bytes() int64 { return int64(unsafe.Sizeof(*n)) + n.reads.Bytes() }

func (n *counters) add(which outcome) {
	switch {
	case n == nil:
	case n.few != nil:
		n.few[which].Add(1)
	default:
		n.reads.Add(percpu.Pin(), uint8(which))
		percpu.Unpin()
	}
}

func (n *counters) sum(which outcome) uint64 {
	if n.few != nil {
		return n.few[which].Load()
	}
	return n.reads.Sum(uint8(which))
}

// Stats returns the cache's statistics, in the form that package metrics takes. Cost is
// the bytes that the cache needs for its entries. The totals stay zero without
// [Options.Stats], and so do the fields for what only a [winnow.Cache] does.
func (c *Cache) Stats() winnow.Stats {
	n := c.common.counters
	stats := winnow.Stats{
		Limit: c.maxBytes, InBytes: true, LoadsInFlight: c.common.loads.InFlight(),
		Counting: n != nil, Removals: map[winnow.Cause]uint64{},
	}
	for i := range c.shards {
		c.shards[i].addTo(&stats)
	}
	if n != nil {
		stats.Hits, stats.ExpiredOnRead, stats.LoadsShared = n.sum(hit), n.sum(expired), n.sum(sharedLoad)
		stats.Misses, stats.LoadErrors = n.sum(miss)+stats.ExpiredOnRead, c.common.loads.Failures()
		stats.Loads.Count, stats.Loads.Total, stats.Loads.Buckets = n.loads.Read()
	}
	return stats
}

func (s *shard) addTo(stats *winnow.Stats) {
	s.lockForWriting()
	defer s.unlock()
	stats.Entries += s.policy.Len()
	stats.Cost += s.bytes()
	stats.Window += s.policy.WindowCapacity()
	if stats.Counting {
		for cause := winnow.Deleted; int(cause) < len(s.removals); cause++ {
			stats.Removals[cause] += s.removals[cause]
		}
	}
}

func (s *shard) len() int {
	defer s.lock.Read().Done()
	return int(s.slots.next) - len(s.slots.free)
}
