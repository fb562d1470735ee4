package policy

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const heavy = -1

func warmCache(t *testing.T) *cache {
	c := newCache(t, Options{Capacity: 1000})
	c.replay(zipfKeys(30_000, 20_000))
	require.Equal(t, 1000, c.Len())
	return c
}

func TestPopularHeavyEntryIsAdmittedSoon(t *testing.T) {
	for _, cost := range []int64{50, 300, 600} {
		c := warmCache(t)
		require.Greater(t, cost, c.WindowCapacity())
		misses := 0
		for i, key := range zipfKeys(10_000, 20_000) {
			c.use(key, 1)
			if i%10 == 0 && !c.use(heavy, cost) {
				misses++
			}
		}
		assert.LessOrEqual(t, misses, 15, "cost %d", cost)
	}
}

func TestEntryAsHeavyAsTheCapacityCanBeAdmitted(t *testing.T) {
	c := warmCache(t)
	for range 50 {
		c.use(heavy, 1000)
	}
	assert.True(t, c.holds(heavy))
}

func TestHeavyEntrySeenOnceDisplacesNothing(t *testing.T) {
	c := warmCache(t)
	c.use(heavy, 500)
	assert.False(t, c.holds(heavy))
	assert.Equal(t, 1000, c.Len())
}

func TestEntryHeavierThanTheCapacityLeavesAlone(t *testing.T) {
	for _, cost := range []int64{1001, 1 << 40, math.MaxInt64} {
		c := warmCache(t)
		for range 20 {
			assert.False(t, c.use(heavy, cost))
		}
		assert.Equal(t, 1000, c.Len())

		c.SetCost(c.slots[1], cost) // the most popular key
		assert.Greater(t, c.Cost(), int64(1000))
		c.drain()
		assert.False(t, c.holds(1))
		assert.Equal(t, 999, c.Len())
	}
}

func TestLargestCapacityAndCosts(t *testing.T) {
	c := newCache(t, Options{Capacity: math.MaxInt64})
	for key := range 100 {
		c.use(key, math.MaxInt64>>(key%3))
		require.Positive(t, c.Cost())
		require.NoError(t, c.Check())
	}
}

func TestFreeEntriesDoNotBlockTheGate(t *testing.T) {
	c := newCache(t, Options{Capacity: 100})
	for key := range 1000 {
		c.use(-1-key, int64(key%2)-1) // a negative cost counts as zero
	}
	require.Equal(t, 1000, c.Len())
	require.Zero(t, c.Cost())
	c.replay(generate(2000, func(i int, _ *rand.Rand) int { return i }))
	loop := generate(5000, func(i int, _ *rand.Rand) int { return 5000 + i%80 })
	c.replay(loop)
	assert.Greater(t, c.replay(loop), 99.0)
}

func TestLightEntriesArePreferred(t *testing.T) {
	hits := func(without Steps) (n int) {
		c := newCache(t, Options{Capacity: 5000, Without: without})
		for _, key := range generate(100_000, func(_ int, r *rand.Rand) int { return r.IntN(4000) }) {
			if c.use(key, 1+int64(key%2)*20) {
				n++
			}
		}
		return n
	}
	assert.Greater(t, hits(0), hits(CostAware)*5/4)
}

func TestShrinkingKeepsThePopularAndGrowingFillsUp(t *testing.T) {
	c := warmCache(t)
	c.Resize(100)
	c.drain()
	assert.Equal(t, 100, c.Len())
	for key := 1; key <= 5; key++ {
		assert.True(t, c.holds(key), "key %d", key)
	}
	keys := zipfKeys(30_000, 20_000)
	assert.InDelta(t, newCache(t, Options{Capacity: 100}).replay(keys), c.replay(keys), 1)

	c.Resize(2000)
	c.replay(keys)
	assert.Equal(t, 2000, c.Len())
}
