package winnow

import (
	"time"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/observe/curve"
)

// Stats is a cache's state and its totals since New. The totals stay zero
// without [Options.Stats].
type Stats struct {
	Entries       int           // as Len returns
	Cost          int64         // the entries' total cost, their bytes under MaxBytes, or else their number
	Limit         int64         // MaxEntries, MaxBytes or MaxCost, or 0 if there is none
	InBytes       bool          // whether the limit is MaxBytes
	Window        int64         // the part of the limit that the admission window has
	LoadsInFlight int           // loads that are running or waiting for a turn
	SweepLag      time.Duration // how long the sweep of expired entries has been behind

	Counting      bool // whether the totals below are kept
	Hits          uint64
	Misses        uint64
	ExpiredOnRead uint64 // misses that found an entry past its deadline

	// SecondsSaved is the time that the origin would have spent on the hits, going by each
	// entry's load time. An entry that was written without one adds nothing. It is no
	// Duration, as a busy cache saves centuries in a day.
	SecondsSaved float64

	// Removals counts the entries that left, by cause. Those under [Refused]
	// are the admissions that the policy turned down.
	Removals map[Cause]uint64

	// EvictionAges is how long ago the values that left for lack of room, as [Evicted] or
	// [Refused], had been stored. It has no buckets without [Options.TrackAge].
	EvictionAges Ages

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
	o, n := c.upkeep.Occupancy(), c.observers.Counters
	s := Stats{
		Entries: o.Entries, Cost: o.Cost, SweepLag: o.SweepLag, LoadsInFlight: c.loads.InFlight(),
		Hits: n.Sum(observe.Hits), Misses: n.Sum(observe.Misses), ExpiredOnRead: n.Sum(observe.ExpiredOnRead),
		LoadsShared: n.Sum(observe.LoadsShared), Refreshes: n.Sum(observe.Refreshes),
		StaleServed: n.Sum(observe.StaleServed), Swept: n.Sum(observe.Swept),
		InBytes: c.options.MaxBytes > 0, SecondsSaved: float64(n.Sum(observe.MicrosecondsSaved)) / 1e6,
		Removals: make(map[Cause]uint64, len(causeNames)),
	}
	if c.limit() != 0 || c.options.limited() {
		s.Limit, s.Window = c.contents.Limit.Load(), o.Window
	}
	for cause := Deleted; int(cause) < len(causeNames); cause++ {
		s.Removals[cause] = n.Sum(observe.Removals(entry.Cause(cause)))
	}
	for _, p := range c.observers.Curve(curve.Totals{Hits: s.Hits, Misses: s.Misses}) {
		s.Curve = append(s.Curve, CurvePoint(p))
	}
	if n != nil {
		s.Counting, s.LoadErrors = true, c.loads.Failures()
		s.Loads, s.Sweeps = durationsOf(n.Loads.Read()), durationsOf(n.Sweeps.Read())
		if c.options.TrackAge {
			count, seconds, buckets := n.EvictionAges.Read()
			s.EvictionAges = Ages{count, seconds, bucketsOf(buckets)}
		}
	}
	return s
}

// CurvePoint is the hit ratio that a cache would have had with another limit.
type CurvePoint struct {
	Limit    int64   // in the unit of the cache's limit
	HitRatio float64 // from 0 to 1, and 0 before the first read
}

// Durations is a histogram of how long something took.
type Durations struct {
	Count   uint64
	Total   time.Duration
	Buckets []DurationBucket // in rising order, from 10 µs to a minute
}

// Ages is a histogram of how old entries were.
type Ages struct {
	Count   uint64
	Seconds float64          // their sum, which would soon overflow a Duration
	Buckets []DurationBucket // in rising order, from 100 ms to a week
}

// DurationBucket counts the durations up to a bound, those of earlier buckets included.
type DurationBucket struct {
	UpTo  time.Duration
	Count uint64
}

func durationsOf(count uint64, total time.Duration, buckets []observe.Bucket) Durations {
	return Durations{count, total, bucketsOf(buckets)}
}

func bucketsOf(buckets []observe.Bucket) []DurationBucket {
	converted := make([]DurationBucket, len(buckets))
	for i, b := range buckets {
		converted[i] = DurationBucket(b)
	}
	return converted
}
