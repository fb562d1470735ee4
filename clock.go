package winnow

import (
	"math"
	"sync/atomic"
	"time"
)

// Clock tells a cache the time and wakes it. Its methods must be safe for
// concurrent use. They run under the cache's locks, so they must not block,
// panic or call the cache. Now may go back only with [Options.WallClock].
type Clock interface {
	Now() time.Time
	// AfterFunc calls f once d has passed: never from within this call, and
	// holding no lock that Now needs.
	AfterFunc(d time.Duration, f func()) Timer
}

// Timer is the part of [time.Timer] that a cache uses.
type Timer interface {
	Reset(d time.Duration) bool
	Stop() bool
}

// unread stands for a time that is yet to be read from the clock.
const unread time.Duration = math.MinInt64

// timeline gives times as durations since the cache was made, which fit a word
// and compare in one instruction. They saturate 292 years either side of it.
type timeline struct {
	clock      Clock // nil for the system's
	origin     time.Time
	monotonic  bool // the system's monotonic clock, which is cheaper to read alone
	direct     bool // monotonic, and not cached
	resolution time.Duration
	reading    atomic.Int64
	lapse      Timer
}

func newTimeline(clock Clock, wall bool, resolution time.Duration) *timeline {
	t := &timeline{clock: clock, monotonic: clock == nil && !wall, resolution: resolution}
	t.origin, t.direct = t.date(), t.monotonic && resolution == 0
	if wall {
		t.origin = t.origin.Round(0) // without its monotonic reading, Sub goes by the date
	}
	if resolution > 0 {
		t.reading.Store(int64(unread))
		t.lapse = t.stoppedTimer(func() { t.reading.Store(int64(unread)) })
	}
	return t
}

func (t *timeline) date() time.Time {
	if t.clock == nil {
		return time.Now()
	}
	return t.clock.Now()
}

func (t *timeline) now() time.Duration {
	if t.monotonic {
		return time.Since(t.origin)
	}
	return t.date().Sub(t.origin)
}

// recent is the time for reads. A cached reading lapses by a timer that only a
// read sets, so that an idle cache has nothing ticking.
func (t *timeline) recent() time.Duration {
	if t.resolution == 0 {
		return t.now()
	}
	if reading := time.Duration(t.reading.Load()); reading != unread {
		return reading
	}
	now := t.now()
	if t.reading.CompareAndSwap(int64(unread), int64(now)) {
		t.lapse.Reset(t.resolution)
	}
	return now
}

func (t *timeline) afterFunc(d time.Duration, f func()) Timer {
	if t.clock == nil {
		return time.AfterFunc(d, f)
	}
	return t.clock.AfterFunc(d, f)
}

// stoppedTimer makes a timer ahead of need, so that setting it allocates nothing.
func (t *timeline) stoppedTimer(f func()) Timer {
	timer := t.afterFunc(Forever, f)
	timer.Stop()
	return timer
}
