package winnow

import (
	"time"

	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/observe/curve"
	"github.com/winnow/winnow/internal/observe/histogram"
)

// Stats is a cache's state and its totals since New. The totals stay zero
// without [Options.Stats].
type Stats struct {
	Entries       int           // as Len returns
	Cost          int64         // the entries' total cost; their number without MaxCost
	Limit         int64         // MaxEntries or MaxCost, or 0 if there is none
	Window        int64         // the part of the limit that the admission window has
	LoadsInFlight int           // loads that are running or waiting for a turn
	SweepLag      time.Duration // how long the sweep of expired entries has been behind

	Counting      bool // whether the totals below are kept
	Hits          uint64
	Misses        uint64
	ExpiredOnRead uint64 // misses that found an entry past its deadline

	// Removals counts the entries that left, by cause. Those under [Refused]
	// are the admissions that the policy turned down.
	Removals map[Cause]uint64

	Loads       Durations // loader calls, by how long they took
	LoadErrors  uint64    // those that failed, other than with ErrNotFound
	LoadsShared uint64    // misses that joined a load under way
	Refreshes   uint64    // keys reloaded in the background or by Refresh
	StaleServed uint64    // values returned with a StaleError

	Sweeps Durations // passes over the timer wheel, by how long they took
	Swept  uint64    // expired entries that they freed

	// Curve is the hit ratio at a quarter, a half, one, two and four times the
	// limit, over the reads since New or the last Resize. The middle point is
	// measured and the others are estimates. It is nil without [Options.LiveCurve].
	Curve []CurvePoint
}

// HitRatio returns the share of reads that were hits, or 0 before the first.
func (s Stats) HitRatio() float64 {
	if s.Hits == 0 {
		return 0
	}
	return float64(s.Hits) / float64(s.Hits+s.Misses)
}

// Stats returns the cache's statistics. Each total is exact, but they are not
// all read at one instant.
func (c *Cache[K, V]) Stats() Stats {
	o, n := c.occupancy(), c.counters
	s := Stats{
		Entries: o.entries, Cost: o.cost, SweepLag: o.sweepLag, LoadsInFlight: int(c.loads.inFlight.Load()),
		Hits: n.sum(hits), Misses: n.sum(misses), ExpiredOnRead: n.sum(expiredOnRead),
		LoadErrors: n.sum(loadErrors), LoadsShared: n.sum(loadsShared), Refreshes: n.sum(refreshes),
		StaleServed: n.sum(staleServed), Swept: n.sum(swept),
		Removals: make(map[Cause]uint64, len(causeNames)),
	}
	if limit := c.limit.Load(); limit < maxLimit || c.options.limited() {
		s.Limit, s.Window = limit, o.window
	}
	for cause := Deleted; int(cause) < len(causeNames); cause++ {
		s.Removals[cause] = n.sum(removals + counter(cause))
	}
	s.Curve = c.curvePoints(curve.Totals{Hits: s.Hits, Misses: s.Misses})
	if n != nil {
		s.Counting, s.Loads, s.Sweeps = true, durationsOf(&n.loads), durationsOf(&n.sweeps)
	}
	return s
}

type counter uint8

const (
	hits counter = iota
	misses
	expiredOnRead
	loadErrors
	loadsShared
	refreshes
	staleServed
	swept
	removals // plus the Cause
)

// This fails to compile if the counters outgrow a set.
const _ = percpu.Width - uint(removals) - uint(len(causeNames))

// counters holds the totals. A nil one counts nothing.
type counters struct {
	events        percpu.Counters
	_             [64]byte
	loads, sweeps histogram.Histogram[DurationBucket]
}

func newCounters(on bool) *counters {
	if !on {
		return nil
	}
	return &counters{events: percpu.NewCounters()}
}

func (n *counters) add(which counter) {
	if n != nil {
		n.increment(which)
	}
}

func (n *counters) increment(which counter) {
	n.events.Add(percpu.Pin(), uint8(which))
	percpu.Unpin()
}

func (n *counters) sum(which counter) uint64 {
	if n == nil {
		return 0
	}
	return n.events.Sum(uint8(which))
}

func (n *counters) addLoad(took time.Duration) {
	if n != nil {
		n.loads.Add(took)
	}
}

// timeSweep returns a function to call at the end of the sweep.
func (n *counters) timeSweep() (stop func()) {
	if n == nil {
		return func() {}
	}
	start := time.Now()
	return func() { n.sweeps.Add(time.Since(start)) }
}
