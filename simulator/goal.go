package simulator

import (
	"fmt"
	"slices"

	"github.com/winnow/winnow/traces"
)

// Goal is what a cache is asked to keep low. It sets the [Cache.Price] of a miss.
type Goal uint8

const (
	// AsRecorded is the goal of the cache that recorded the trace, and Misses for any other trace.
	AsRecorded Goal = iota
	// Misses prices every miss at 1.
	Misses
	// MissedBytes prices a miss at the object's size.
	MissedBytes
	// LoadTime prices a miss at its load time, in nanoseconds.
	LoadTime
)

var goalNames = []string{AsRecorded: "auto", Misses: "misses", MissedBytes: "bytes", LoadTime: "time"}

// String returns "auto", "misses", "bytes" or "time".
func (g Goal) String() string {
	if int(g) < len(goalNames) {
		return goalNames[g]
	}
	return fmt.Sprintf("Goal(%d)", g)
}

// on resolves AsRecorded.
func (g Goal) on(trace traces.Info) Goal {
	if g != AsRecorded {
		return g
	}
	g = Goal(max(slices.Index(goalNames, trace.Live.Minimize), int(Misses)))
	if g == MissedBytes && !trace.Sizes {
		return Misses // the cache counted entries, so each cost 1
	}
	return g
}

func (g Goal) check(trace traces.Info) error {
	switch {
	case g > LoadTime:
		return fmt.Errorf("the goal must be AsRecorded, Misses, MissedBytes or LoadTime, not %d", g)
	case g == MissedBytes && !trace.Sizes:
		return fmt.Errorf("%s: the trace has no object sizes, so missed bytes cannot be minimized", trace.Name)
	case g == LoadTime && !trace.LoadTimes:
		return fmt.Errorf("%s: the trace has no load times, so their sum cannot be minimized; "+
			"a log needs a latency column and its unit (--latency-column, --latency-unit)", trace.Name)
	}
	return nil
}

func (g Goal) price(r *traces.Request) int64 {
	switch g {
	case MissedBytes:
		return max(int64(r.Size), 1)
	case LoadTime:
		return max(int64(r.LoadTime), 1)
	default:
		return 1
	}
}

// Missed returns what the misses cost by a goal: their number, their bytes or their seconds.
func (c Counts) Missed(g Goal) float64 {
	switch g {
	case MissedBytes:
		return float64(c.RequestedBytes - c.HitBytes)
	case LoadTime:
		return c.MissedSeconds
	default:
		return float64(c.Requests - c.Hits)
	}
}

// Saved returns the share of that cost, had every read missed, which the hits saved: from 0 to 1.
func (c Counts) Saved(g Goal) float64 {
	uncached := Counts{Requests: c.Requests, RequestedBytes: c.RequestedBytes, MissedSeconds: c.RequestedSeconds}.Missed(g)
	if uncached == 0 {
		return 0
	}
	return (uncached - c.Missed(g)) / uncached
}
