// Package clock gives a cache its time, as durations since the cache was made.
// Those fit a word and compare in one instruction. They saturate 292 years either
// side of the origin.
package clock

import (
	"math"
	"sync/atomic"
	"time"
)

const (
	// Forever is later than any time, and longer than any duration.
	Forever time.Duration = math.MaxInt64
	// Unread stands for a time that is yet to be read from the clock.
	Unread time.Duration = math.MinInt64
)

// Timer is the part of [time.Timer] that a cache uses.
type Timer = interface {
	Reset(d time.Duration) bool
	Stop() bool
}

// Source stands in for the system's clock. The zero value is the system's.
type Source struct {
	Now       func() time.Time
	AfterFunc func(time.Duration, func()) Timer
}

// Clock is winnow.Clock, which this package cannot import.
type Clock[T Timer] interface {
	Now() time.Time
	AfterFunc(d time.Duration, f func()) T
}

// SourceOf returns the source for a user's clock, which may be nil.
func SourceOf[T Timer](c Clock[T]) Source {
	if c == nil {
		return Source{}
	}
	return Source{Now: c.Now, AfterFunc: func(d time.Duration, f func()) Timer { return c.AfterFunc(d, f) }}
}

// Timeline is one cache's time. It is safe for concurrent use.
type Timeline struct {
	source     Source
	origin     time.Time
	monotonic  bool // the system's monotonic clock, which is cheaper to read alone
	resolution time.Duration
	reading    atomic.Int64
	lapse      Timer
}

// New returns a timeline that starts now. With wall, it goes by the date. A
// resolution lets [Timeline.Recent] share a reading for that long.
func New(source Source, wall bool, resolution time.Duration) *Timeline {
	t := &Timeline{source: source, monotonic: source.Now == nil && !wall, resolution: resolution}
	if t.origin = t.Date(); wall {
		t.origin = t.origin.Round(0) // without its monotonic reading, Sub goes by the date
	}
	if resolution > 0 {
		t.reading.Store(int64(Unread))
		t.lapse = t.StoppedTimer(func() { t.reading.Store(int64(Unread)) })
	}
	return t
}

// IsSystem reports whether the dates are real ones.
func (t *Timeline) IsSystem() bool { return t.source.Now == nil }

// IsDirect reports whether Direct may be used in place of Recent.
func (t *Timeline) IsDirect() bool { return t.monotonic && t.resolution == 0 }

// Direct is Recent with no branch, where IsDirect holds.
func (t *Timeline) Direct() time.Duration { return time.Since(t.origin) }

// Date returns the present date.
func (t *Timeline) Date() time.Time {
	if t.IsSystem() {
		return time.Now()
	}
	return t.source.Now()
}

// DateOf converts a time, given the present date, which may have been set since
// the origin.
func (t *Timeline) DateOf(at time.Duration, date time.Time) time.Time {
	return date.Add(at - date.Sub(t.origin))
}

// Now returns the exact time.
func (t *Timeline) Now() time.Duration {
	if t.monotonic {
		return time.Since(t.origin)
	}
	return t.Date().Sub(t.origin)
}

// Recent is the time for reads. A shared reading lapses by a timer that only a
// read sets, so that an idle cache has nothing ticking.
func (t *Timeline) Recent() time.Duration {
	if t.resolution == 0 {
		return t.Now()
	}
	if reading := time.Duration(t.reading.Load()); reading != Unread {
		return reading
	}
	now := t.Now()
	if t.reading.CompareAndSwap(int64(Unread), int64(now)) {
		t.lapse.Reset(t.resolution)
	}
	return now
}

// AfterFunc calls f once d has passed.
func (t *Timeline) AfterFunc(d time.Duration, f func()) Timer {
	if t.IsSystem() {
		return time.AfterFunc(d, f)
	}
	return t.source.AfterFunc(d, f)
}

// StoppedTimer makes a timer ahead of need, so that setting it allocates nothing.
func (t *Timeline) StoppedTimer(f func()) Timer {
	timer := t.AfterFunc(Forever, f)
	timer.Stop()
	return timer
}
