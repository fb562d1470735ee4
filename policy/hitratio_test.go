package policy

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWithinAPointOfLRUWhereLRUIsBest(t *testing.T) {
	const capacity = 150
	for name, key := range map[string]func(int, *rand.Rand) int{
		"pairs, short delay": func(i int, _ *rand.Rand) int { return pair(i, 10) },
		"pairs, long delay":  func(i int, _ *rand.Rand) int { return pair(i, 60) },
		"100 sliding keys":   func(i int, r *rand.Rand) int { return i/20 + r.IntN(100) },
		"hot set swapped":    func(i int, r *rand.Rand) int { return i/40_000*1000 + r.IntN(120) },
	} {
		keys := generate(80_000, key)
		assert.Greater(t, newCache(t, Options{Capacity: capacity}).replay(keys), lruHitRatio(keys, capacity)-1, name)
	}
}

func TestTinyCachesBeatLRU(t *testing.T) {
	keys := zipfKeys(20_000, 100)
	assert.Equal(t, lruHitRatio(keys, 1), newCache(t, Options{Capacity: 1}).replay(keys))
	for _, capacity := range []int{2, 3, 10} {
		assert.Greater(t, newCache(t, Options{Capacity: int64(capacity)}).replay(keys), lruHitRatio(keys, capacity), capacity)
	}
}

func TestEachStepEarnsItsPlace(t *testing.T) {
	if testing.Short() {
		t.Skip("long replays")
	}
	const capacity = 500
	for name, c := range map[string]struct {
		step Steps
		gain float64
		key  func(int, *rand.Rand) int
	}{
		"window":      {AdmissionWindow, 20, func(i int, _ *rand.Rand) int { return pair(i, 2) }},
		"far misses":  {FarMisses, 20, func(i int, _ *rand.Rand) int { return pair(i, 175) }},
		"near misses": {NearMisses, 1, func(i int, r *rand.Rand) int { return i/10_000*1000 + r.IntN(400) }},
		"recency":     {Recency, 3, func(i int, _ *rand.Rand) int { return i/30_000*1000 + i%700 }},
		"second look": {SecondLook, 0.3, func(i int, r *rand.Rand) int { return i/20_000*10_000 + zipf(r, 5000) }},
		"bursts": {Bursts, 1, func(i int, r *rand.Rand) int {
			if i%8 < 4 {
				return -1 - i/8
			}
			return zipf(r, 5000)
		}},
	} {
		keys := generate(150_000, c.key)
		with := newCache(t, Options{Capacity: capacity, Without: SkipHits}).replay(keys)
		without := newCache(t, Options{Capacity: capacity, Without: SkipHits | c.step}).replay(keys)
		assert.Greater(t, with-without, c.gain, name)
	}
}

func TestPublishedSettingsKeepTheirWindow(t *testing.T) {
	keys := generate(20_000, func(i int, _ *rand.Rand) int { return pair(i, 30) })
	for want, options := range map[int64]Options{
		200: {Capacity: 1000, Window: 0.2, Without: Refinements},
		10:  {Capacity: 1000, Without: Refinements},
		0:   {Capacity: 1000, Without: Refinements | AdmissionWindow},
	} {
		c := newCache(t, options)
		c.replay(keys)
		assert.Equal(t, want, c.WindowCapacity())
	}
}

// An attacker who knew the seed could give keys the same hash as a popular one,
// so that each arrives with the highest frequency.
func TestCollidingKeysCannotPinTheCache(t *testing.T) {
	const capacity = 500
	honest := zipfKeys(60_000, 5000)
	calm := newCache(t, Options{Capacity: capacity})
	calm.replay(honest[:30_000])
	want := calm.replay(honest[30_000:])

	c := newCache(t, Options{Capacity: capacity})
	c.hash = func(key int) uint32 { return seeded(1)(max(key, 0)) }
	c.replay(generate(20*capacity, func(i int, _ *rand.Rand) int { return -1 - i%(2*capacity) }))
	require.Equal(t, capacity, c.Len())

	// The attack goes on, to keep the shared counters full.
	hits := 0
	for i, key := range honest {
		if c.use(key, 1) && i >= 30_000 {
			hits++
		}
		if i%100 == 0 {
			c.use(-1_000_000-i, 1)
		}
	}
	assert.Greater(t, 100*float64(hits)/30_000, want-2)
}

func TestAllKeysOnOneHashStillCache(t *testing.T) {
	c := newCache(t, Options{Capacity: 150})
	c.hash = func(int) uint32 { return 7 }
	keys := generate(40_000, func(i int, r *rand.Rand) int { return i/10_000*1000 + r.IntN(100) })
	assert.Greater(t, c.replay(keys), lruHitRatio(keys, 150)-5)
}

// Only the history lets the window find keys that return once, after a delay.
func TestSwitchingOffAStepLeavesTheOthersTheirHistory(t *testing.T) {
	keys := generate(100_000, func(i int, _ *rand.Rand) int { return pair(i, 175) })
	for _, step := range []Steps{NearMisses, Recency, CostAware} {
		got := newCache(t, Options{Capacity: 500, Without: step}).replay(keys)
		assert.Greater(t, got, 0.9*lruHitRatio(keys, 500), "without step %#x", step)
	}
}
