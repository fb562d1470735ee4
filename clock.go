package winnow

import (
	"slices"
	"sync"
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

// FakeClock is a [Clock] for tests, which moves only when it is told to. It is
// safe for concurrent use.
type FakeClock struct {
	mu     sync.Mutex
	now    time.Time
	steady time.Time    // timers go by this, which setting the date back does not move
	timers []*fakeTimer // soonest first
}

// NewFakeClock returns a clock that stands at the start of the year 2000, UTC.
func NewFakeClock() *FakeClock {
	return &FakeClock{now: time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)}
}

// Now returns the clock's time.
func (c *FakeClock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

// Advance moves the clock by d in one jump, backwards if d is negative. It then
// runs the timers that are due, and returns when they have.
//
// An entry is unreadable from its deadline on. By two milliseconds past it,
// Advance has also freed it and called the listener. After writes from several
// goroutines, call [Cache.CleanUp] to be sure of that.
func (c *FakeClock) Advance(d time.Duration) {
	c.mu.Lock()
	c.now, c.steady = c.now.Add(d), c.steady.Add(max(d, 0))
	c.mu.Unlock()
	for t := c.takeDue(); t != nil; t = c.takeDue() {
		t.run()
	}
}

func (c *FakeClock) takeDue() *fakeTimer {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.timers) == 0 || c.timers[0].due.After(c.steady) {
		return nil
	}
	t := c.timers[0]
	c.timers[0], c.timers = nil, c.timers[1:]
	return t
}

// AfterFunc calls f from the first Advance by which d has passed.
func (c *FakeClock) AfterFunc(d time.Duration, f func()) Timer {
	t := &fakeTimer{clock: c, run: f}
	t.Reset(d)
	return t
}

type fakeTimer struct {
	clock *FakeClock
	due   time.Time
	run   func()
}

func (t *fakeTimer) Reset(d time.Duration) bool {
	c := t.clock
	c.mu.Lock()
	defer c.mu.Unlock()
	pending := t.unlist()
	if d == Forever {
		return pending
	}
	// Behind those due at the same time, so that timers run in the order set.
	t.due = c.steady.Add(max(d, 0))
	i, _ := slices.BinarySearchFunc(c.timers, t.due.Add(1), func(other *fakeTimer, due time.Time) int {
		return other.due.Compare(due)
	})
	c.timers = slices.Insert(c.timers, i, t)
	return pending
}

func (t *fakeTimer) Stop() bool {
	t.clock.mu.Lock()
	defer t.clock.mu.Unlock()
	return t.unlist()
}

func (t *fakeTimer) unlist() bool {
	i := slices.Index(t.clock.timers, t)
	if i >= 0 {
		t.clock.timers = slices.Delete(t.clock.timers, i, i+1)
	}
	return i >= 0
}
