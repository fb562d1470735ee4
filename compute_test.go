package winnow_test

import (
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func increment(old int, _ bool) (int, winnow.Action) { return old + 1, winnow.Update }

func TestComputeActions(t *testing.T) {
	const old, proposed = 10, 20
	type result struct {
		value int
		ok    bool
	}
	for name, test := range map[string]struct {
		action          winnow.Action
		present, absent result
		removed         []removed[int, int]
	}{
		"Keep":   {winnow.Keep, result{old, true}, result{}, nil},
		"Store":  {winnow.Store, result{proposed, true}, result{proposed, true}, []removed[int, int]{{1, old, winnow.Replaced}}},
		"Update": {winnow.Update, result{proposed, true}, result{proposed, true}, []removed[int, int]{{1, old, winnow.Replaced}}},
		"Remove": {winnow.Remove, result{}, result{}, []removed[int, int]{{1, old, winnow.Deleted}}},
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			c := newCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add})
			require.NoError(t, c.Set(1, old))
			for key, want := range map[int][2]result{1: {{old, true}, test.present}, 2: {{}, test.absent}} {
				value, ok, err := c.Compute(key, func(value int, found bool) (int, winnow.Action) {
					assert.Equal(t, want[0], result{value, found})
					return proposed, test.action
				})
				require.NoError(t, err)
				assert.Equal(t, want[1], result{value, ok})
				value, ok = c.Peek(key)
				assert.Equal(t, want[1], result{value, ok})
			}
			assert.Equal(t, test.removed, log.all())
		})
	}
}

func TestUpdateKeepsDeadlinesAndTagsAndStoreDoesNot(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, TTL: time.Minute})
	require.NoError(t, c.SetWith(1, 5, winnow.EntryOptions{TTL: time.Hour, TTR: time.Minute, Tags: []string{"a"}}))
	want := inspect(t, c, 1)
	clock.Advance(time.Second)

	_, _, err := c.Compute(1, increment)
	require.NoError(t, err)
	want.Value, want.Cost = 6, 6
	assert.Equal(t, want, inspect(t, c, 1))
	assert.EqualValues(t, 6, c.Stats().Cost)

	_, _, err = c.Compute(1, func(int, bool) (int, winnow.Action) { return 1, winnow.Store })
	require.NoError(t, err)
	assert.Equal(t, winnow.Entry[int]{Value: 1, Cost: 1, ExpiresAt: clock.Now().Add(time.Minute)}, inspect(t, c, 1))
}

func TestComputeOfATooLargeValueRemovesTheOldOne(t *testing.T) {
	c := newCache(t, intOptions{MaxCost: 10, Cost: valueAsCost})
	require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"a"}}))
	_, ok, err := c.Compute(1, increment)
	require.ErrorIs(t, err, winnow.ErrTooLarge)
	assert.False(t, ok)
	requireAbsent(t, c, 1)
}

func TestComputeIsAtomic(t *testing.T) {
	const workers, each = 4, 2000
	c := newCache(t, intOptions{MaxEntries: 10})
	require.NoError(t, c.SetWith(1, 0, winnow.EntryOptions{Tags: []string{"a"}}))
	inParallel(workers, func(worker int) {
		for i := range 2 * each {
			_, _, err := c.Compute(i%2, increment)
			assert.NoError(t, err)
			if worker == 0 {
				_, release, _ := c.Hold(i % 2)
				release()
			}
		}
	})
	requireValue(t, c, 0, workers*each)
	requireValue(t, c, 1, workers*each)
}

func TestComputeAsksAgainIfTheKeyChangedMeanwhile(t *testing.T) {
	for name, test := range map[string]struct {
		meanwhile func(*intCache, *winnow.FakeClock)
		want      int
	}{
		"written":     {func(c *intCache, _ *winnow.FakeClock) { _ = c.Set(1, 50) }, 51},
		"deleted":     {func(c *intCache, _ *winnow.FakeClock) { c.Delete(1) }, 1},
		"expired":     {func(_ *intCache, clock *winnow.FakeClock) { clock.Advance(time.Second) }, 1},
		"invalidated": {func(c *intCache, _ *winnow.FakeClock) { c.InvalidateTags("a") }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c, clock := newUnsweptCache(t, intOptions{TTL: time.Second})
			require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"a"}}))
			calls := 0
			got, _, err := c.Compute(1, func(old int, found bool) (int, winnow.Action) {
				if calls++; calls == 1 {
					test.meanwhile(c, clock)
				}
				return increment(old, found)
			})
			require.NoError(t, err)
			assert.Equal(t, test.want, got)
			assert.Equal(t, 2, calls)
		})
	}
}

func TestComputeEndsThoughItsFunctionHoldsItsKey(t *testing.T) {
	for name, meanwhile := range map[string]func(t *testing.T, c *intCache, release *func()){
		"and releases it": func(t *testing.T, c *intCache, _ *func()) { mustHold(t, c, 1)() },
		"anew each time": func(t *testing.T, c *intCache, release *func()) {
			(*release)()
			*release = mustHold(t, c, 1)
		},
		"by saving it": func(t *testing.T, c *intCache, _ *func()) { require.NoError(t, c.Save(io.Discard)) },
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			c := newCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add})
			require.NoError(t, c.Set(1, 10))
			calls, release := 0, func() {}
			_, _, err := c.Compute(1, func(old int, found bool) (int, winnow.Action) {
				calls++
				require.LessOrEqual(t, calls, 2)
				meanwhile(t, c, &release)
				return increment(old, found)
			})
			require.NoError(t, err)
			release()
			requireValue(t, c, 1, 11)
			assert.Equal(t, []removed[int, int]{{1, 10, winnow.Replaced}}, log.all())
		})
	}
}

func TestComputeTellsAWriteFromAHoldOrANewDeadline(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: time.Minute})
	require.NoError(t, c.Set(1, 10))
	calls := 0
	got, _, err := c.Compute(1, func(old int, found bool) (int, winnow.Action) {
		calls++
		require.LessOrEqual(t, calls, 3)
		if mustHold(t, c, 1)(); calls == 2 {
			require.NoError(t, c.Set(1, 50))
		}
		_, err := c.SetTTL(1, time.Duration(calls)*time.Hour)
		require.NoError(t, err)
		return increment(old, found)
	})
	require.NoError(t, err)
	assert.Equal(t, 51, got)
	assert.Equal(t, clock.Now().Add(3*time.Hour), inspect(t, c, 1).ExpiresAt)
}

func TestSetTTLEndsThoughTTLFuncHoldsItsKey(t *testing.T) {
	var c *intCache
	calls := 0
	c = newCache(t, intOptions{TTLFunc: func(key, _ int) time.Duration {
		calls++
		require.LessOrEqual(t, calls, 3)
		_, release, _ := c.Hold(key)
		release()
		return time.Hour
	}})
	require.NoError(t, c.Set(1, 10))
	ok, err := c.SetTTL(1, 0)
	require.NoError(t, err)
	assert.True(t, ok)
}

// Under the key's lock, Compute looks at the entry's tags and then at the clock.
// The invalidation comes between that and the write.
func TestComputeDoesNotCarryAValuePastItsInvalidation(t *testing.T) {
	clock := &hookedClock{FakeClock: winnow.NewFakeClock()}
	c := newCache(t, intOptions{TTL: time.Hour, Clock: clock})
	require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"a"}}))
	defer c.PauseMaintenance()() // reclaiming the entry would wait for its key's lock

	invalidated := false
	got, _, err := c.Compute(1, func(old int, found bool) (int, winnow.Action) {
		if !invalidated {
			clock.onNextReading(func() {
				c.InvalidateTags("a")
				invalidated = true
			})
		}
		return increment(old, found)
	})
	require.NoError(t, err)
	require.True(t, invalidated)
	assert.Equal(t, 1, got)
}

func TestSetIfAbsentHasOneWinner(t *testing.T) {
	const workers, keys = 4, 2000
	c := newCache(t, intOptions{MaxEntries: keys})
	var wins atomic.Int64
	seen := make([][]int, workers)
	inParallel(workers, func(worker int) {
		for key := range keys {
			actual, stored, err := c.SetIfAbsent(key, worker)
			assert.NoError(t, err)
			assert.Equal(t, actual == worker, stored)
			if stored {
				wins.Add(1)
			}
			seen[worker] = append(seen[worker], actual)
		}
	})
	assert.EqualValues(t, keys, wins.Load())
	for _, values := range seen {
		assert.Equal(t, seen[0], values)
	}
}

func TestSetAllStaggersLifetimesEvenly(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: time.Hour, TTR: time.Minute, TTRJitter: winnow.NoJitter})
	require.NoError(t, c.SetAll(map[int]int{0: 0, 1: 1, 2: 2, 3: 3}, winnow.EntryOptions{}, 4*time.Second))
	var delays []time.Duration
	for key := range 4 {
		e := inspect(t, c, key)
		assert.Equal(t, key, e.Value)
		assert.Equal(t, 59*time.Minute, e.ExpiresAt.Sub(e.RefreshAt))
		delays = append(delays, e.ExpiresAt.Sub(clock.Now())-time.Hour)
	}
	slices.Sort(delays)
	assert.Equal(t, []time.Duration{0, time.Second, 2 * time.Second, 3 * time.Second}, delays)
}

func TestSetAllStoresWhatIsNotTooLarge(t *testing.T) {
	c := newCache(t, intOptions{MaxCost: 10, Cost: valueAsCost})
	require.ErrorIs(t, c.SetAll(map[int]int{1: 1, 2: 11, 3: 3}, winnow.EntryOptions{}, 0), winnow.ErrTooLarge)
	assert.ElementsMatch(t, []int{1, 3}, keysOf(c.All()))
}

func TestComputeAndSetIfAbsentCountAsReads(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 10, Stats: true})
	for range 3 {
		_, _, err := c.Compute(1, increment)
		require.NoError(t, err)
		_, _, err = c.SetIfAbsent(2, 2)
		require.NoError(t, err)
	}
	assert.Equal(t, []uint64{4, 2}, []uint64{c.Stats().Hits, c.Stats().Misses})
}
