package simulator

import (
	"time"

	"github.com/winnow/winnow/traces"
)

// Report holds the results on one trace.
type Report struct {
	Trace traces.Info
	// SampleRate is the share of all keys that was replayed: the trace's own rate times
	// [Options.SampleRate]. Sizes are those of a cache that sees every key.
	SampleRate float64
	// Minimize is the goal that the policies were given. It is never AsRecorded.
	Minimize Goal
	// WarmUp is the number of reads that were replayed but not counted.
	WarmUp  int64
	Results []Result
	// Sizes has what each of [Options.Sizes] came to on this trace. Two may be the same.
	Sizes []Size
	// Advice is nil unless [Options.Advise] is set and there is some to give.
	Advice *Advice
	// Live is nil unless the trace is a recording that knows its cache.
	Live *Live
	// Warnings are reasons to doubt the results.
	Warnings []string
}

// Result is how a policy did at a size.
type Result struct {
	Policy string
	// Size is never a percentage.
	Size Size
	Counts
	// Timeline splits the counts into consecutive intervals. The last may be shorter.
	Timeline []Interval
}

// Interval is a run of consecutive reads.
type Interval struct {
	// Start is the time from the trace's first read to the interval's, if the trace has times.
	Start time.Duration
	Counts
}

// Counts are a number of reads and of their bytes, and how many of each the cache served.
type Counts struct {
	Requests, Hits           int64
	RequestedBytes, HitBytes int64
	// RequestedSeconds sums the load times of all the reads, and MissedSeconds of those that missed.
	RequestedSeconds, MissedSeconds float64
}

// HitRatio returns the share of requests that hit, from 0 to 1.
func (c Counts) HitRatio() float64 { return float64(c.Hits) / float64(max(c.Requests, 1)) }

// ByteHitRatio returns the share of requested bytes that hit, from 0 to 1.
func (c Counts) ByteHitRatio() float64 {
	return float64(c.HitBytes) / float64(max(c.RequestedBytes, 1))
}

// GapClosed places a result's hits between those of "lru", at 0, and "opt", at 1. It is negative for
// a policy that does worse than LRU. It reports false unless both ran at that size, and opt's hit
// ratio is higher by a tenth of a point: a share of a smaller gap is noise.
func (r *Report) GapClosed(result Result) (float64, bool) {
	lru, opt := int64(-1), int64(-1)
	for i := range r.Results {
		switch other := &r.Results[i]; {
		case other.Size != result.Size:
		case other.Policy == "lru":
			lru = other.Hits
		case other.Policy == "opt":
			opt = other.Hits
		}
	}
	if lru < 0 || opt-lru < max(result.Requests/1000, 1) {
		return 0, false
	}
	return float64(result.Hits-lru) / float64(opt-lru), true
}
