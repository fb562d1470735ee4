package winnow_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/timerwheel"
)

const wheelTick = timerwheel.Tick

// edgeDeadlines returns, in order, times around the edge of each level of the wheel.
func edgeDeadlines() (deadlines []time.Duration) {
	for level := 1; level < 8; level++ {
		edge := wheelTick << (6 * level)
		deadlines = append(deadlines, edge-wheelTick, edge-1, edge, edge+1, edge+wheelTick)
	}
	return deadlines
}

func TestDeadlinesAtTheWheelsEdges(t *testing.T) {
	deadlines := edgeDeadlines()
	var steps []time.Duration
	for _, deadline := range deadlines {
		steps = append(steps, deadline-1, deadline, deadline+wheelTick)
	}
	run := func(t *testing.T, stops ...time.Duration) {
		var log removalLog[int, int]
		c, clock := newTimedCache(t, intOptions{Unbounded: true, OnRemoval: log.add})
		for key, ttl := range deadlines {
			require.NoError(t, c.SetWithTTL(key, key, ttl))
		}
		now, calls := time.Duration(0), make([]int, len(deadlines))
		for _, stop := range stops {
			clock.Advance(max(0, stop-now))
			now = max(now, stop)
			for _, r := range log.take() {
				require.Equal(t, winnow.Expired, r.Cause)
				require.GreaterOrEqual(t, now, deadlines[r.Key], "early")
				calls[r.Key]++
			}
			for key, deadline := range deadlines {
				if now >= deadline+wheelTick {
					require.Equal(t, 1, calls[key], "removals at %v of the entry due at %v", now, deadline)
				}
			}
		}
	}
	t.Run("in small steps", func(t *testing.T) { run(t, steps...) })
	t.Run("in one jump", func(t *testing.T) {
		for _, stop := range steps {
			run(t, stop)
		}
	})
}

func TestOverwriteMovesTheRemoval(t *testing.T) {
	const short, long, none = time.Second, time.Hour, winnow.Forever
	for name, ttls := range map[string][]time.Duration{
		"shorter":          {long, short},
		"longer":           {short, long},
		"to none":          {short, none},
		"from none":        {none, short},
		"through none":     {short, none, long},
		"longer, and less": {short, year, long},
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			c, clock := newTimedCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add})
			for i, ttl := range ttls {
				require.NoError(t, c.SetWithTTL(1, i, ttl))
			}
			log.take()
			if last := len(ttls) - 1; ttls[last] == none {
				require.Zero(t, c.Innards().Timers)
				clock.Advance(year)
				requireValue(t, c, 1, last)
			} else {
				requireLife(t, c, clock, 1, ttls[last])
				clock.Advance(wheelTick)
				assert.Equal(t, []removed[int, int]{{1, last, winnow.Expired}}, log.all())
			}
			assert.Zero(t, c.Innards().Timers)
		})
	}
}

func TestRewriteDuringTheSweepStays(t *testing.T) {
	const keys, rounds = 500, 40
	for range rounds {
		c, clock := newTimedCache(t, intOptions{TTL: time.Second})
		fill(t, c, 0, keys)
		inParallel(2, func(worker int) {
			if worker == 0 {
				clock.Advance(time.Minute)
				return
			}
			for key := range keys {
				assert.NoError(t, c.SetWithTTL(keys-1-key, -1, time.Hour))
			}
		})
		c.CleanUp()
		require.Len(t, keysOf(c.All()), keys)
		clock.Advance(2 * time.Hour)
		c.CleanUp()
		require.Zero(t, c.Len())
	}
}

// The listener runs between two passes, when the wheel has the rest in hand.
func TestRewriteBetweenPassesOfTheSweepStays(t *testing.T) {
	const keys = 2000
	var c *intCache
	left := 0
	c, clock := newTimedCache(t, intOptions{TTL: time.Second, OnRemoval: func(int, int, winnow.Cause) {
		if left == 0 {
			left = c.Innards().Entries
			for key := range keys {
				assert.NoError(t, c.SetWithTTL(key, -1, time.Hour))
			}
		}
	}})
	fill(t, c, 0, keys)
	clock.Advance(time.Minute)
	assert.Greater(t, left, keys/2, "a pass is bounded")
	assert.Len(t, keysOf(c.All()), keys)
}

func TestExpiredEntriesAreFreedWithNoCall(t *testing.T) {
	const keys = 5000
	for name, options := range map[string]intOptions{
		"monotonic":    {},
		"wall clock":   {WallClock: true},
		"cached clock": {ClockResolution: time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var log removalLog[int, int]
				options.TTL, options.OnRemoval = time.Hour, log.add
				c := newCache(t, options)
				fill(t, c, 0, keys)
				time.Sleep(time.Hour - 1)
				synctest.Wait()
				require.Empty(t, log.all())
				time.Sleep(wheelTick + 1)
				synctest.Wait()
				assert.Len(t, log.all(), keys)
				assert.Zero(t, c.Innards().Entries)
			})
		})
	}
}

func TestIdleCacheSetsNoTimer(t *testing.T) {
	for name, options := range map[string]intOptions{
		"limit":        {MaxEntries: 100},
		"TTL":          {TTL: time.Second},
		"wall clock":   {TTL: time.Second, WallClock: true},
		"cached clock": {TTL: time.Second, ClockResolution: time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			c, clock := newTimedCache(t, options)
			assert.Zero(t, clock.Pending(), "when new")
			fill(t, c, 0, 1000)
			for key := range 1000 {
				c.Get(key)
			}
			for range 3 {
				clock.Advance(time.Minute)
			}
			assert.Zero(t, clock.Pending())
			assert.False(t, c.Innards().CatchingUp)
		})
	}
}

func TestDistantDeadlineWakesTheCacheOnceALevel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{TTL: year, Stats: true})
		require.NoError(t, c.Set(1, 1))
		time.Sleep(2 * year)
		assert.Zero(t, c.Innards().Entries)
		assert.LessOrEqual(t, c.Stats().Sweeps.Count, uint64(8))
	})
}

func TestEpochMovesWithTimeWhenNothingMisses(t *testing.T) {
	for name, wall := range map[string]bool{"monotonic": false, "wall clock": true} {
		t.Run(name, func(t *testing.T) {
			c, clock := newTimedCache(t, intOptions{MaxEntries: 1000, WallClock: wall})
			fill(t, c, 0, 500)
			// Each expiry wakes the cache, which must not pass for the end of an epoch.
			for i := 1; i < 50; i++ {
				_, err := c.SetTTL(i, time.Duration(i)*100*time.Millisecond)
				require.NoError(t, err)
			}
			before := c.Epoch()
			for key := 100; key < 199; key++ {
				c.Get(key)
				c.CleanUp()
				clock.Advance(100 * time.Millisecond)
			}
			assert.Equal(t, before, c.Epoch())
			clock.Advance(time.Second)
			assert.Equal(t, before+1, c.Epoch())
		})
	}
}
