package winnow_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// datedClock has a date that can be set without its timers noticing, as a
// device's does.
type datedClock struct {
	*winnow.FakeClock
	date     *winnow.FakeClock
	readings atomic.Int64
}

func (c *datedClock) Now() time.Time {
	c.readings.Add(1)
	return c.date.Now()
}

func (c *datedClock) Advance(d time.Duration) {
	c.date.Advance(d)
	c.FakeClock.Advance(d)
}

// newUnsweptCache is newTimedCache, but moving the clock runs no timer.
func newUnsweptCache(t *testing.T, options intOptions) (*intCache, *winnow.FakeClock) {
	clock := &datedClock{FakeClock: winnow.NewFakeClock(), date: winnow.NewFakeClock()}
	options.Clock = clock
	return newCache(t, options), clock.date
}

func newWallCache(t *testing.T, options intOptions) (*intCache, *datedClock) {
	clock := &datedClock{FakeClock: winnow.NewFakeClock(), date: winnow.NewFakeClock()}
	options.Clock, options.WallClock = clock, true
	return newCache(t, options), clock
}

func TestWallClockExpiresAWholeLifetimeEitherWay(t *testing.T) {
	const ttl = time.Hour
	for jump, readable := range map[time.Duration]bool{
		ttl - 1: true, ttl: false, 25 * year: false, winnow.Forever: false,
		-ttl + 1: true, -ttl: false, -25 * year: false, -winnow.Forever: false,
	} {
		t.Run(jump.String(), func(t *testing.T) {
			c, clock := newWallCache(t, intOptions{TTL: ttl})
			require.NoError(t, c.Set(1, 1))
			require.NoError(t, c.SetWithTTL(2, 2, winnow.Forever))
			clock.date.Advance(jump)
			_, ok := c.Get(1)
			require.Equal(t, readable, ok)

			if !readable {
				clock.FakeClock.Advance(time.Minute)
				clock.Advance(time.Minute)
				assert.Equal(t, 1, c.Innards().Entries, "it is freed though no timer saw the jump")
			}
			requireValue(t, c, 2, 2)
		})
	}
}

func TestWallClockCountsBackFromTheLastReadOfASlidingEntry(t *testing.T) {
	c, clock := newWallCache(t, intOptions{TTL: time.Hour, Sliding: true})
	require.NoError(t, c.Set(1, 1))
	for range 5 {
		clock.Advance(30 * time.Minute)
		c.Get(1)
	}
	clock.date.Advance(-time.Hour + 1)
	requireValue(t, c, 1, 1)
	clock.date.Advance(-1)
	requireAbsent(t, c, 1)
}

func TestJumpOfTheDateTakesWorkInProportionToTheEntries(t *testing.T) {
	const keys = 1000
	for _, jump := range []time.Duration{2 * time.Hour, 25 * year, 250 * year} {
		c, clock := newWallCache(t, intOptions{TTL: time.Hour, Stats: true})
		for _, step := range []time.Duration{jump, -jump} {
			fill(t, c, 0, keys)
			clock.readings.Store(0)
			clock.date.Advance(step)
			clock.FakeClock.Advance(time.Minute)
			assert.Zero(t, c.Innards().Entries)
			assert.Less(t, clock.readings.Load(), int64(6*keys))
		}
		assert.Less(t, c.Stats().Sweeps.Count, uint64(keys/50))

		require.NoError(t, c.Set(1, 1))
		clock.Advance(time.Hour - 1)
		requireValue(t, c, 1, 1)
		clock.Advance(time.Minute)
		assert.Zero(t, c.Innards().Entries, "expiry goes on as before")
	}
}

func TestEntryWrittenUnderAnAbsurdDateDoesNotLiveForEver(t *testing.T) {
	for _, jump := range []time.Duration{200 * year, -200 * year} {
		c, clock := newWallCache(t, intOptions{TTL: time.Hour})
		clock.date.Advance(jump)
		clock.date.Advance(jump)
		require.NoError(t, c.Set(1, 1))
		clock.date.Advance(-jump)
		clock.date.Advance(-jump)
		requireAbsent(t, c, 1)
	}
}

func TestCachedClockServesAtMostItsResolutionLate(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: time.Second, ClockResolution: 100 * time.Millisecond, StaleIfError: time.Hour})
	require.NoError(t, c.Set(1, 1))
	clock.Advance(time.Second - 1)
	requireValue(t, c, 1, 1)
	clock.Advance(99 * time.Millisecond)
	requireValue(t, c, 1, 1)
	clock.Advance(time.Millisecond)
	requireAbsent(t, c, 1)
}

func TestCachedClockIsReadOnceForManyReads(t *testing.T) {
	c, clock := newWallCache(t, intOptions{TTL: time.Hour, ClockResolution: time.Second})
	require.NoError(t, c.Set(1, 1))
	clock.readings.Store(0)
	for range 100 {
		c.Get(1)
	}
	assert.EqualValues(t, 1, clock.readings.Load())
}

func TestOldReadingIsNotTakenForADateSetBack(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: 100 * time.Millisecond, WallClock: true, ClockResolution: time.Second})
	require.NoError(t, c.Set(1, 1))
	requireValue(t, c, 1, 1)
	clock.Advance(500 * time.Millisecond)
	require.NoError(t, c.Set(2, 2))
	requireValue(t, c, 2, 2)
}

func TestCacheWithoutDeadlinesReadsNoClock(t *testing.T) {
	c, clock := newWallCache(t, intOptions{MaxEntries: 10})
	clock.readings.Store(0)
	fill(t, c, 0, 100)
	for range 100 {
		c.Get(99)
	}
	assert.Zero(t, clock.readings.Load())
}

func TestFakeClockRunsTimersInOrder(t *testing.T) {
	clock := winnow.NewFakeClock()
	var ran []string
	set := func(d time.Duration, name string) winnow.Timer {
		return clock.AfterFunc(d, func() { ran = append(ran, name) })
	}
	set(2, "second")
	set(2, "third")
	set(1, "first")
	set(-1, "overdue")
	set(winnow.Forever, "never")
	clock.AfterFunc(2, func() { set(0, "set by a timer") })
	assert.True(t, set(1, "stopped").Stop())
	moved := set(1, "moved")
	assert.True(t, moved.Reset(3))
	assert.Empty(t, ran, "nothing runs within AfterFunc")

	clock.Advance(2)
	assert.Equal(t, []string{"overdue", "first", "second", "third", "set by a timer"}, ran)
	ran = nil
	clock.Advance(winnow.Forever)
	assert.Equal(t, []string{"moved"}, ran)
	assert.False(t, moved.Stop())
}

func TestFakeClocksTimersGoByTimeElapsed(t *testing.T) {
	clock := winnow.NewFakeClock()
	start := clock.Now()
	for range 3 {
		clock.Advance(winnow.Forever)
		ran := false
		clock.AfterFunc(time.Second, func() { ran = true })
		clock.Advance(-winnow.Forever)
		clock.Advance(time.Second - 1)
		assert.False(t, ran)
		clock.Advance(1)
		assert.True(t, ran)
	}
	assert.Equal(t, start.Add(3*time.Second), clock.Now())
}
