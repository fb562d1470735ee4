package winnow_test

import (
	"context"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// sameSample is for UseHash, so that every run samples the same keys.
func sameSample(key int) uint32 { return uint32(xxhash.Sum64String(strconv.Itoa(key))) }

// requireCurve runs a workload on a cache with the live curve, and on a real cache
// at each of the curve's limits.
func requireCurve(t *testing.T, options intOptions, workload func(*intCache, *winnow.FakeClock)) []winnow.CurvePoint {
	t.Helper()
	if testing.Short() {
		t.Skip("replays a workload six times")
	}
	run := func(options intOptions) winnow.Stats {
		c, clock := newTimedCache(t, options)
		c.UseHash(sameSample)
		workload(c, clock)
		return c.Stats()
	}
	options.LiveCurve = true
	live := run(options)
	require.Len(t, live.Curve, 5)
	assert.InDelta(t, live.HitRatio(), live.Curve[2].HitRatio, 1e-9)
	options.LiveCurve, options.Stats = false, true
	for i, point := range live.Curve {
		require.Equal(t, live.Limit<<i/4, point.Limit)
		if options.MaxCost > 0 {
			options.MaxCost = point.Limit
		} else {
			options.MaxEntries = int(point.Limit)
		}
		if i != 2 {
			assert.InDelta(t, run(options).HitRatio(), point.HitRatio, 0.03, "at %d", point.Limit)
		}
	}
	return live.Curve
}

func TestCurveMatchesRealCaches(t *testing.T) {
	keys := zipfKeys(t, 50_000, 150_000)
	plain := func(c *intCache, _ *winnow.FakeClock) { readThrough(t, c, keys) }
	timed := func(c *intCache, clock *winnow.FakeClock) {
		for i := 0; i < len(keys); i += 100 {
			readThrough(t, c, keys[i:i+100])
			clock.Advance(time.Second)
		}
	}
	t.Run("by count", func(t *testing.T) { requireCurve(t, intOptions{MaxEntries: 2000}, plain) })
	t.Run("by cost", func(t *testing.T) { requireCurve(t, intOptions{MaxCost: 64_000, Cost: valueAsCost}, plain) })
	t.Run("sliding", func(t *testing.T) {
		requireCurve(t, intOptions{MaxEntries: 1000, TTL: 30 * time.Second, Sliding: true}, timed)
	})
	t.Run("where the TTL is the limit", func(t *testing.T) {
		curve := requireCurve(t, intOptions{MaxEntries: 1600, TTL: 20 * time.Second}, timed)
		assert.InDelta(t, curve[2].HitRatio, curve[4].HitRatio, 0.01)
	})
	t.Run("with deletions and Clear", func(t *testing.T) {
		requireCurve(t, intOptions{MaxEntries: 1000}, func(c *intCache, _ *winnow.FakeClock) {
			for i := 0; i < len(keys); i += 10 {
				readThrough(t, c, keys[i:i+9])
				if c.Delete(int(keys[i+9])); i%20_000 == 0 {
					c.Clear()
				}
			}
		})
	})
	t.Run("with a loader", func(t *testing.T) {
		requireCurve(t, intOptions{MaxEntries: 500}, func(c *intCache, _ *winnow.FakeClock) {
			for _, key := range keys[:20_000] {
				_, _ = c.GetOrLoad(t.Context(), int(key), func(context.Context, int) (int, error) { return 0, nil })
			}
		})
	})
}

func TestCurveFollowsResize(t *testing.T) {
	if testing.Short() {
		t.Skip("replays a workload")
	}
	keys := zipfKeys(t, 50_000, 200_000)
	for _, from := range []int{100, 1_000_000} {
		c := newCache(t, intOptions{MaxEntries: from, LiveCurve: true})
		c.UseHash(sameSample)
		readThrough(t, c, keys[:5000])
		require.NoError(t, c.Resize(1000))
		assert.Equal(t, []winnow.CurvePoint{{Limit: 250}, {Limit: 500}, {Limit: 1000}, {Limit: 2000}, {Limit: 4000}}, c.Stats().Curve)
		readThrough(t, c, keys)
		for _, point := range c.Stats().Curve {
			want := readThrough(t, newCache(t, intOptions{MaxEntries: int(point.Limit)}), keys)
			assert.InDelta(t, want, 100*point.HitRatio, 3, "at %d, from %d", point.Limit, from)
		}
	}
}

func TestCurveAtTheEdges(t *testing.T) {
	assert.Nil(t, newCache(t, intOptions{MaxEntries: 1, Stats: true}).Stats().Curve)
	_, err := winnow.New(intOptions{TTL: time.Hour, LiveCurve: true})
	assert.ErrorContains(t, err, "LiveCurve is set without MaxEntries or MaxCost")

	keys := zipfKeys(t, 20_000, 2000)
	for _, options := range []intOptions{
		{MaxEntries: 1},
		{MaxEntries: math.MaxInt},
		{MaxCost: 64, Cost: func(int, int) int64 { return 0 }},
		{MaxCost: math.MaxInt64, Cost: func(int, int) int64 { return 1 << 61 }},
	} {
		options.LiveCurve = true
		c := newCache(t, options)
		inParallel(3, func(worker int) {
			readThrough(t, c, keys)
			assert.NoError(t, c.Resize(c.Stats().Limit+int64(worker)))
		})
		for _, point := range c.Stats().Curve {
			assert.Positive(t, point.Limit)
			assert.InDelta(t, 0.5, point.HitRatio, 0.5)
		}
	}
}
