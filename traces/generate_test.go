package traces_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func keysOf(t *testing.T) func(*traces.Reader, error) []uint64 {
	return func(r *traces.Reader, err error) []uint64 {
		t.Helper()
		require.NoError(t, err)
		keys := testtraces.ReadKeys(t, r)
		done, total := r.Progress()
		assert.Equal(t, []int{len(keys), len(keys)}, []int{int(done), int(total)})
		return keys
	}
}

func TestZipfFollowsItsLaw(t *testing.T) {
	const draws, keys = 100_000, 20
	for _, exponent := range []float64{0, 0.3, 0.99, 1, 1 + 1e-12, 1.5, 3} {
		var counts, weights [keys]float64
		for _, key := range keysOf(t)(traces.Zipf(draws, keys, exponent, 1)) {
			counts[key]++
		}
		var total, chiSquared float64
		for k := range weights {
			weights[k] = math.Pow(float64(k+1), -exponent)
			total += weights[k]
		}
		for k, weight := range weights {
			expected := draws * weight / total
			chiSquared += (counts[k] - expected) * (counts[k] - expected) / expected
		}
		assert.Less(t, chiSquared, 43.8, "exponent %g: the 99.9th percentile for 19 degrees of freedom", exponent)
	}
	assert.Equal(t, []uint64{0, 0}, keysOf(t)(traces.Zipf(2, 1, 0.5, 1)))
	assert.Equal(t, []uint64{0, 0}, keysOf(t)(traces.Zipf(2, 1<<40, 100, 1)))
}

func TestLoopAndScan(t *testing.T) {
	const once = 1 << 40
	assert.Equal(t, []uint64{0, 1, 2, 0, 1}, keysOf(t)(traces.Loop(5, 3)))
	assert.Equal(t, []uint64{0, 1, 0, once, once + 1, 1, 0, 1, once + 2}, keysOf(t)(traces.Scan(9, 2, 3, 2)))
	assert.Equal(t, 9, distinct(keysOf(t)(traces.Scan(9, 2, 0, 2))))
}

func TestShapesRepeatWithTheirSeed(t *testing.T) {
	require.Len(t, traces.Shapes(), 12)
	for _, name := range traces.Shapes() {
		for _, capacity := range []int{1, 10} {
			keys := keysOf(t)(traces.Shape(name, capacity, 1))
			assert.Len(t, keys, 400*capacity)
			assert.Equal(t, keys, keysOf(t)(traces.Shape(name, capacity, 1)), name)
		}
	}
	assert.NotEqual(t, keysOf(t)(traces.Shape("zipf", 10, 1)), keysOf(t)(traces.Shape("zipf", 10, 2)))
}

func TestGeneratorsRefuseBadParameters(t *testing.T) {
	errOf := func(_ *traces.Reader, err error) error { return err }
	assert.ErrorContains(t, errOf(traces.Zipf(0, 1, 1, 1)), "requests must be at least 1")
	assert.ErrorContains(t, errOf(traces.Zipf(1, 1, math.NaN(), 1)), "skew")
	assert.ErrorContains(t, errOf(traces.Loop(1, 1<<41)), "keys must be at most")
	assert.ErrorContains(t, errOf(traces.Scan(1, 1, 0, 0)), "length")
	assert.ErrorContains(t, errOf(traces.Shape("zipf", 0, 1)), "capacity")
	assert.ErrorContains(t, errOf(traces.Shape("zip", 1, 1)), "the shapes are zipf, ")
}
