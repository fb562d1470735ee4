package simulator

import (
	"fmt"
	"math"
	"time"

	"github.com/winnow/winnow/traces"
)

const (
	// autoIntervals is the most that a timeline has when its interval is chosen for it. It has more
	// than half as many, if the trace is that long.
	autoIntervals = 128
	maxIntervals  = 100_000
)

// timeline picks the places in a trace at which every cache notes its hits so far: the end of the
// warm-up, of each interval, and of the trace.
//
// The trace's length is not known until it ends. So an automatic interval starts at one read and
// doubles as the trace goes on, and the marks that do not fit the final interval are left out.
type timeline struct {
	warmUp int64
	// warming says that warmUp is still growing, as it does until a read comes at warmAt or later.
	warming  bool
	warmAt   time.Duration
	interval int64
	auto     bool
	next     int64 // the number of reads at the next mark
	total    tally
	marks    []mark
	origin   time.Duration // the time of the first read
}

type mark struct {
	tally
	elapsed time.Duration
}

// newTimeline takes an interval of zero to mean an automatic one.
func newTimeline(warmUp, interval int64) *timeline {
	return &timeline{warmUp: warmUp, interval: max(interval, 1), auto: interval == 0, next: warmUp}
}

// warmUpFor makes the warm-up last for a time, in place of a number of reads.
func (t *timeline) warmUpFor(length, start time.Duration) {
	t.warming, t.warmAt = true, min(start, math.MaxInt64-length)+length
}

// cut returns the indexes of the requests before which a mark falls.
func (t *timeline) cut(requests []traces.Request) ([]int, error) {
	var cuts []int
	total := t.total
	for i := range requests {
		r := &requests[i]
		if !isCounted(r) {
			continue
		}
		if total.reads == 0 {
			t.origin = r.Time
		}
		if total.reads == t.next && t.mark(total, r.Time) {
			cuts = append(cuts, i)
		}
		total = total.plus(tallyOf(r))
	}
	t.total = total
	if len(t.marks) > maxIntervals {
		return nil, fmt.Errorf("the timeline has more than %d intervals; choose a longer interval", maxIntervals)
	}
	return cuts, nil
}

// mark reports false if the warm-up goes on instead.
func (t *timeline) mark(total tally, now time.Duration) bool {
	if t.warming = t.warming && now < t.warmAt; t.warming {
		t.warmUp++
		t.next++
		return false
	}
	t.marks = append(t.marks, mark{total, now - t.origin})
	if t.auto && t.next-t.warmUp == autoIntervals*t.interval {
		t.interval *= 2
	}
	t.next += min(t.interval, math.MaxInt64-t.next)
	return true
}

// finish marks the end of the trace, and returns the indexes of the marks that bound the intervals.
func (t *timeline) finish() []int {
	var bounds []int
	for i, m := range t.marks {
		if (m.reads-t.warmUp)%t.interval == 0 {
			bounds = append(bounds, i)
		}
	}
	t.marks = append(t.marks, mark{tally: t.total})
	return append(bounds, len(t.marks)-1)
}
