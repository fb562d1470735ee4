package sketch

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// TestMain fixes the seed. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestBlockIsOneCacheLine(t *testing.T) {
	assert.EqualValues(t, 64, unsafe.Sizeof(block{}))
}

func TestLoneKeyIsExactUpToMax(t *testing.T) {
	s := New(-1)
	for count := range 40 {
		require.Equal(t, min(count, Max), s.Estimate(7))
		s.Increment(7)
	}
}

func TestRaiseNeverLowers(t *testing.T) {
	s := New(10)
	for _, step := range [][2]int{{-3, 0}, {0, 0}, {1, 1}, {6, 6}, {2, 6}, {math.MaxInt, Max}} {
		s.Raise(7, step[0])
		assert.Equal(t, step[1], s.Estimate(7))
	}
}

// The error bound, for up to twice as many keys as entries: at most one key in
// ten is off by more than one, and the mean error is under a half.
func TestErrorBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		entries := rapid.IntRange(500, 3000).Draw(t, "entries")
		keys := rapid.IntRange(entries/2, 2*entries).Draw(t, "keys")
		skew := rapid.Float64Range(1, 4).Draw(t, "skew")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		hashes, counts := make([]uint32, keys), make([]int, keys)
		for i := range hashes {
			hashes[i] = random.Uint32()
		}

		s := New(entries)
		for range 10 * entries {
			i := int(math.Pow(random.Float64(), skew) * float64(keys))
			s.Increment(hashes[i])
			counts[i] = min(counts[i]+1, Max)
		}
		total, far := 0, 0
		for i, hash := range hashes {
			off := max(s.Estimate(hash)-counts[i], counts[i]-s.Estimate(hash))
			total += off
			if off > 1 {
				far++
			}
		}
		require.LessOrEqual(t, far, keys/10)
		require.Less(t, total, keys/2)
	})
}

func TestEstimateStaysWithinOneOfItsPeakUnderAnyLoad(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, peaks := New(0), map[uint32]int{}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for range rapid.IntRange(1, 400).Draw(t, "keys") {
			hash, count := random.Uint32(), 1+random.IntN(1+random.IntN(Max))
			s.Raise(hash, count)
			peaks[hash] = s.Estimate(hash)
			require.GreaterOrEqual(t, peaks[hash], count)
		}
		for hash, peak := range peaks {
			require.GreaterOrEqual(t, s.Estimate(hash), peak-1)
		}
	})
}

func TestFloodOfNewKeysDoesNotJamTheDoorkeeper(t *testing.T) {
	s, random := New(1000), rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		s.Raise(random.Uint32(), 1)
	}
	seen := 0
	for range 1000 {
		seen += s.Estimate(random.Uint32())
	}
	assert.Less(t, seen, 150)
}

func TestGrowthChangesNoEstimate(t *testing.T) {
	s, random, want := New(50), rand.New(rand.NewPCG(1, 1)), map[uint32]int{}
	for range 100 {
		hash := random.Uint32()
		s.Raise(hash, random.IntN(Max))
		want[hash] = 0
	}
	s.Age() // blocks that have yet to catch up must split as well
	twin := New(50)
	for i := range uint32(s.blocks.Len()) {
		*twin.blocks.At(i) = *s.blocks.At(i)
	}
	twin.Age()
	for _, entries := range []int{10, 60, 1000, 100_000} {
		s.Grow(entries)
		for hash := range want {
			require.Equal(t, twin.Estimate(hash), s.Estimate(hash))
		}
	}
}

func TestHalvingLeaksNoBitToANeighbor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		row, agings := rapid.Uint64().Draw(t, "row"), rapid.Uint32Range(1, 70).Draw(t, "agings")
		b := block{rows: [4]uint64{row, row, row, row}}
		b.catchUp(agings)
		for _, got := range b.rows {
			for shift := 0; shift < 64; shift += 4 {
				require.Equal(t, row>>shift&15>>agings, got>>shift&15)
			}
		}
	})
}

func TestGenerationWrapsAround(t *testing.T) {
	s := New(10)
	s.generation = math.MaxUint32
	s.Raise(7, 13)
	s.Age()
	s.Age()
	assert.Equal(t, 3, s.Estimate(7))
}
