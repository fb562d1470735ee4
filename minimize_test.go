package winnow_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/observe/recording"
)

// taking is a loader that moves a fake clock.
func taking(clock *winnow.FakeClock, d time.Duration) winnow.Loader[int, int] {
	return func(_ context.Context, key int) (int, error) {
		clock.Advance(d)
		return key, nil
	}
}

func TestEachGoalDoesBestAtItsOwnMeasure(t *testing.T) {
	size := func(key, _ int) int64 { return 1 + 30*int64(key%2) }
	loadTime := func(key int) time.Duration { return time.Millisecond + 99*time.Millisecond*time.Duration(key/2%10/9) }
	var spent [3][3]float64 // by goal, and by measure
	for _, goal := range []winnow.Goal{winnow.Misses, winnow.MissedCost, winnow.LoadTime} {
		c := newCache(t, intOptions{MaxCost: 5000, Cost: size, Minimize: goal})
		keys := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 50, 5000)
		for range scaled(200_000) {
			key := int(keys.Uint64())
			if _, ok := c.Get(key); !ok {
				require.NoError(t, c.SetWith(key, 0, winnow.EntryOptions{LoadTime: loadTime(key)}))
				spent[goal][winnow.Misses]++
				spent[goal][winnow.MissedCost] += float64(size(key, 0))
				spent[goal][winnow.LoadTime] += loadTime(key).Seconds()
			}
		}
	}
	for goal := range spent {
		for other := range spent {
			if other != goal {
				assert.Less(t, spent[goal][goal], spent[other][goal], "goal %d against %d", goal, other)
			}
		}
	}
}

func TestALoadersTimeLeavesOutItsWaitForATurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1, Minimize: winnow.LoadTime})
		inParallel(3, func(key int) {
			_, err := c.GetOrLoad(t.Context(), key, func(context.Context, int) (int, error) {
				time.Sleep(time.Second)
				return 0, nil
			})
			assert.NoError(t, err)
		})
		for key := range 3 {
			assert.Equal(t, time.Second, inspect(t, c, key).LoadTime)
		}
	})
}

func TestABulkLoadsTimeIsSharedEvenly(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxEntries: 10, Minimize: winnow.LoadTime})
	_, err := c.GetOrLoadAll(t.Context(), []int{1, 2, 3, 4}, func(ctx context.Context, _ []int) (map[int]int, error) {
		clock.Advance(40 * time.Millisecond)
		c.Describe(ctx, 2, winnow.EntryOptions{LoadTime: time.Second})
		return map[int]int{1: 1, 2: 2, 3: 3}, nil
	})
	require.NoError(t, err)
	assert.Equal(t, 10*time.Millisecond, inspect(t, c, 1).LoadTime)
	assert.Equal(t, time.Second, inspect(t, c, 2).LoadTime)
}

func TestAKeyKeepsItsLoadTimeThroughWritesAndSlowReloads(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxEntries: 10, Minimize: winnow.LoadTime})
	reloaded := func(load winnow.Loader[int, int]) time.Duration {
		_, err := c.Refresh(t.Context(), 1, load)
		require.NoError(t, err)
		return inspect(t, c, 1).LoadTime
	}
	assert.Equal(t, 10*time.Millisecond, reloaded(taking(clock, 10*time.Millisecond)))
	require.NoError(t, c.Set(1, 2))
	assert.Equal(t, 10*time.Millisecond, inspect(t, c, 1).LoadTime)
	assert.Equal(t, 10*time.Millisecond, reloaded(func(ctx context.Context, key int) (int, error) {
		c.Unchanged(ctx, key)
		return 0, nil
	}))
	assert.Equal(t, 40*time.Millisecond, reloaded(taking(clock, 30*time.Second)))
	assert.Equal(t, time.Millisecond, reloaded(taking(clock, time.Millisecond)))
}

func TestAnEntryWithNoLoadTimeCompetesAsATypicalOne(t *testing.T) {
	for _, typical := range []time.Duration{time.Microsecond, time.Second} {
		c := newCache(t, intOptions{MaxEntries: 500, Minimize: winnow.LoadTime})
		random := rand.New(rand.NewPCG(1, 2))
		for range 20_000 {
			key := random.IntN(2000)
			if _, ok := c.Get(key); !ok {
				require.NoError(t, c.SetWith(key, 0, winnow.EntryOptions{LoadTime: typical * time.Duration(key%2)}))
			}
		}
		timed := 0
		for key := range c.All() {
			timed += key % 2
		}
		assert.InDelta(t, 250, timed, 75)
	}
}

func TestOneSlowLoadDoesNotPinAnEntry(t *testing.T) {
	const limit = 200
	c := newCache(t, intOptions{MaxEntries: limit, Minimize: winnow.LoadTime})
	random := rand.New(rand.NewPCG(1, 2))
	read := func(key int, loadTime time.Duration) {
		if _, ok := c.Get(key); !ok {
			require.NoError(t, c.SetWith(key, 0, winnow.EntryOptions{LoadTime: loadTime}))
		}
	}
	for i := range 200 * limit {
		if read(random.IntN(4*limit), time.Millisecond); i/3 == 3*limit {
			read(-1, time.Minute)
			requireValue(t, c, -1, 0)
		}
	}
	requireAbsent(t, c, -1)
}

func TestStatsShowTheOriginTimeThatHitsSaved(t *testing.T) {
	for _, goal := range []winnow.Goal{winnow.Misses, winnow.LoadTime} {
		c, clock := newTimedCache(t, intOptions{MaxEntries: 10, Stats: true, Minimize: goal})
		require.NoError(t, c.SetWith(2, 2, winnow.EntryOptions{LoadTime: time.Second}))
		require.NoError(t, c.Set(3, 3))
		for range 3 {
			_, err := c.GetOrLoad(t.Context(), 1, taking(clock, 40*time.Millisecond))
			require.NoError(t, err)
			c.Get(2)
			c.Get(3)
			c.Peek(2)
		}
		assert.InDelta(t, 3.08, c.Stats().SecondsSaved, 1e-9)
	}
}

func TestSnapshotsKeepLoadTimes(t *testing.T) {
	options := intOptions{MaxEntries: 10, Minimize: winnow.LoadTime}
	c, _ := newTimedCache(t, options)
	require.NoError(t, c.SetWith(1, 1, winnow.EntryOptions{LoadTime: time.Second}))
	require.NoError(t, c.Set(2, 2))
	loaded, _ := restarted(t, snapshotOf(t, c), options, 0)
	assert.Equal(t, time.Second, inspect(t, loaded, 1).LoadTime)
	assert.Zero(t, inspect(t, loaded, 2).LoadTime, "a guess is not saved")

	first, _ := newTimedCache(t, options)
	require.NoError(t, first.LoadFile("internal/snapshot/testdata/v1.snapshot"))
	assert.Equal(t, time.Second, inspect(t, first, 2).LoadTime)
}

func TestRecordingsHaveBytesAndLoadTimes(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxBytes: 1 << 20, Minimize: winnow.MissedCost})
	var file bytes.Buffer
	r, err := c.Record(&file, winnow.RecordOptions{})
	require.NoError(t, err)
	for range 2 {
		_, err = c.GetOrLoad(t.Context(), 1, taking(clock, 40*time.Millisecond))
		require.NoError(t, err)
	}
	require.NoError(t, r.Stop())

	d, err := recording.NewDecoder(&file)
	require.NoError(t, err)
	assert.Equal(t, recording.Cache{Policy: recording.Winnow, Unit: recording.Bytes, Minimize: recording.MissedCost, Limit: 1 << 20}, d.Header().Cache)
	requests, err := d.Next()
	require.NoError(t, err)
	require.Len(t, requests, 2)
	for _, request := range requests {
		assert.Equal(t, 40*time.Millisecond, request.LoadTime)
		assert.EqualValues(t, inspect(t, c, 1).Cost, request.Size)
	}
}

func TestTheLiveCurveFollowsBytesAndPrices(t *testing.T) {
	const limit = 4 << 20
	run := func(limit int64) winnow.Stats {
		c := newCache(t, intOptions{MaxBytes: limit, Minimize: winnow.LoadTime, LiveCurve: true})
		keys := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 200, 20_000)
		for range scaled(150_000) {
			key := int(keys.Uint64())
			if _, ok := c.Get(key); !ok {
				require.NoError(t, c.SetWith(key, 0, winnow.EntryOptions{Cost: 2000, LoadTime: time.Millisecond << (key % 3 * 4)}))
			}
		}
		return c.Stats()
	}
	twice := run(limit).Curve[3]
	assert.EqualValues(t, 2*limit, twice.Limit)
	assert.InDelta(t, run(2*limit).HitRatio(), twice.HitRatio, 0.04)
}
