package jitter_test

import (
	"math"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/jitter"
)

const (
	longest  time.Duration = math.MaxInt64
	shortest time.Duration = math.MinInt64
)

// assertEven checks that draw gives every value of [lo, hi] equally often, and
// no other. The margin is ten standard deviations.
func assertEven(t *testing.T, lo, hi time.Duration, draw func(i int) time.Duration) {
	t.Helper()
	const each = 10_000
	values := int(hi-lo) + 1
	counts := map[time.Duration]int{}
	for i := range values * each {
		counts[draw(i)]++
	}
	assert.Len(t, counts, values)
	for d := lo; d <= hi; d++ {
		assert.InDelta(t, each, counts[d], 1000, "draws of %d", d)
	}
}

func extremes(draw func() time.Duration) (lo, hi time.Duration) {
	lo, hi = longest, shortest
	for range 1000 {
		d := draw()
		lo, hi = min(lo, d), max(hi, d)
	}
	return lo, hi
}

func TestSpreadIsEvenAndIncludesItsEnds(t *testing.T) {
	assertEven(t, 0, 9, func(int) time.Duration { return jitter.Uniform(9) })
	assertEven(t, 15, 25, func(int) time.Duration { return jitter.Around(20, 0.25, 0) })
	assertEven(t, 0, 9, func(i int) time.Duration { return jitter.ForKey("user:"+strconv.Itoa(i), 9) })
	assertEven(t, 0, 9, func(i int) time.Duration { return jitter.Stagger(i, 100_000, 10) })
}

func TestNoRoomMeansNoJitter(t *testing.T) {
	for _, limit := range []time.Duration{0, -1, shortest} {
		assert.Zero(t, jitter.Uniform(limit))
		assert.Zero(t, jitter.ForKey("key", limit))
		assert.Zero(t, jitter.Stagger(1, 2, limit))
	}
	assert.Zero(t, jitter.Stagger(1, 0, time.Hour))
	assert.Zero(t, jitter.Stagger(1, -2, time.Hour))
	for _, fraction := range []float64{0, -0.5, math.NaN()} {
		assert.Equal(t, time.Hour, jitter.Around(time.Hour, fraction, 0))
	}
	assert.Zero(t, jitter.Around(0, math.Inf(1), shortest))
}

func TestAroundKeepsItsFloor(t *testing.T) {
	lo, hi := extremes(func() time.Duration { return jitter.Around(10, 1, 8) })
	assert.EqualValues(t, 8, lo)
	assert.EqualValues(t, 20, hi)
	assert.Equal(t, time.Hour, jitter.Around(time.Second, 0.1, time.Hour))
}

func TestTheLargestDurationsSaturate(t *testing.T) {
	lo, hi := extremes(func() time.Duration { return jitter.Uniform(longest) })
	assert.GreaterOrEqual(t, lo, time.Duration(0))
	assert.Greater(t, hi, longest/2)

	lo, hi = extremes(func() time.Duration { return jitter.Around(longest, 0.1, 0) })
	assert.Greater(t, lo, longest/100*89)
	assert.Equal(t, longest, hi)

	lo, hi = extremes(func() time.Duration { return jitter.Around(shortest, 0.1, shortest) })
	assert.Equal(t, shortest, lo)
	assert.Less(t, hi, shortest/100*89)

	lo, hi = extremes(func() time.Duration { return jitter.Around(longest, math.Inf(1), shortest) })
	assert.GreaterOrEqual(t, lo, time.Duration(0))
	assert.Equal(t, longest, hi)

	assert.Equal(t, longest-longest/math.MaxInt32-1, jitter.Stagger(math.MaxInt32-1, math.MaxInt32, longest))
}

// Processes of different releases must agree, so these values may never change.
func TestForKeyGolden(t *testing.T) {
	// With the largest limit, the result is the published XXH64 of the key, halved.
	assert.Equal(t, time.Duration(0xef46db3751d8e999>>1), jitter.ForKey("", longest))
	assert.Equal(t, time.Duration(0xd24ec4f1a98c6e5b>>1), jitter.ForKey("a", longest))
	assert.Equal(t, time.Duration(0xd24ec4f1a98c6e5b*(3600_000_000_000+1)>>64), jitter.ForKey("a", time.Hour))
}

func TestStaggerWrapsAround(t *testing.T) {
	assert.Zero(t, jitter.Stagger(4, 4, time.Minute))
	assert.Equal(t, 15*time.Second, jitter.Stagger(5, 4, time.Minute))
	assert.Equal(t, 45*time.Second, jitter.Stagger(-1, 4, time.Minute))
}

func TestConcurrentUse(t *testing.T) {
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			lo, hi := extremes(func() time.Duration { return jitter.Uniform(1) + jitter.Around(2, 0.5, 0) })
			assert.EqualValues(t, 1, lo)
			assert.EqualValues(t, 4, hi)
		})
	}
	wg.Wait()
}
