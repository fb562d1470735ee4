package policies_test

import (
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

// quickRequests is the longest trace that is replayed unless WINNOW_ALL_TRACES or CI is set.
const quickRequests = 200_000

func TestTheSuite(t *testing.T) {
	if testing.Short() {
		t.Skip("many replays")
	}
	all := os.Getenv("WINNOW_ALL_TRACES") != ""
	byTrace := map[string][]testtraces.Row{}
	for _, row := range testtraces.Suite(t) {
		byTrace[row.Name] = append(byTrace[row.Name], row)
	}
	var merlinGap, merlinRows float64
	for name, rows := range byTrace {
		t.Run(name, func(t *testing.T) {
			if !all && rows[0].Requests > quickRequests {
				t.Skip("a long trace: set WINNOW_ALL_TRACES=1")
			}
			var sizes []simulator.Size
			for _, row := range rows {
				sizes = append(sizes, simulator.Size{N: int64(row.Size)})
			}
			results := replay(t, testtraces.Open(t, name, rows[0].Format), sizes, "lru", "opt", "arc", "s3fifo", "lirs", "merlin")
			for i, row := range rows {
				got := results[6*i:]
				assert.EqualValues(t, row.Requests, got[0].Requests)
				assert.EqualValues(t, row.LRUHits, got[0].Hits, "lru on %v", row)
				assert.EqualValues(t, row.OptHits, got[1].Hits, "opt on %v", row)
				assert.InDelta(t, row.HitRatio["arc"], 100*got[2].HitRatio(), 0.1, "arc on %v", row)
				assert.InDelta(t, row.HitRatio["s3fifo"], 100*got[3].HitRatio(), 0.1, "s3fifo on %v", row)
				assert.InDelta(t, row.HitRatio["lirs"], 100*got[4].HitRatio(), 1, "lirs on %v", row)
				assert.InDelta(t, row.HitRatio["merlin"], 100*got[5].HitRatio(), 1, "merlin on %v", row)
				merlinGap += math.Abs(row.HitRatio["merlin"] - 100*got[5].HitRatio())
				merlinRows++
			}
		})
	}
	assert.LessOrEqual(t, merlinGap, 0.5*merlinRows, "merlin, on average")
}

func TestLibCacheSimFigures(t *testing.T) {
	if testing.Short() {
		t.Skip("eighty replays")
	}
	rows := testtraces.LibCacheSimMisses()
	require.Equal(t, []string{"policy", "mebibytes", "misses", "missed_bytes", "match"}, rows[0])
	number := func(text string) int64 {
		n, err := strconv.ParseInt(text, 10, 64)
		require.NoError(t, err)
		return n
	}

	var names []string
	var sizes []simulator.Size
	for _, row := range rows[1:] {
		names, sizes = append(names, row[0]), append(sizes, simulator.Size{N: number(row[1]) << 20, Bytes: true})
	}
	results := replay(t, testtraces.Open(t, "cloudPhysicsIO.oracleGeneral.bin", "oracle-general"), sizes, names...)
	require.Len(t, results, 80)

	for i, row := range rows[1:] {
		got := results[slices.IndexFunc(results, func(r simulator.Result) bool { return r.Policy == names[i] && r.Size == sizes[i] })]
		want := []int64{number(row[2]), number(row[3])}
		missed := []int64{got.Requests - got.Hits, got.RequestedBytes - got.HitBytes}
		if row[4] == "exact" {
			assert.Equal(t, want, missed, "%v", row)
		} else {
			assert.InEpsilonSlice(t, want, missed, 0.02, "%v", row)
		}
	}
}

// The hits come from separate programs, written to the rules of Caffeine's simulator. That for
// CLOCK-Pro has one clock with three hands, and remembers as many keys as the cache holds.
func TestAgainstSeparateImplementations(t *testing.T) {
	for _, row := range []struct {
		file, format             string
		size                     int64
		slru, twoQueue, clockPro int64
	}{
		{"cpp.trace.gz", "lirs", 100, 6435, 6639, 6960},
		{"gli.trace.gz", "lirs", 500, 83, 71, 1973},
		{"multi2.trace.gz", "lirs", 600, 9521, 12835, 13730},
		{"sprite.trace.gz", "lirs", 500, 103569, 104758, 105492},
		{"cloudPhysicsIO.txt", "keys", 5000, 24074, 25993, 28233},
	} {
		got := replay(t, testtraces.Open(t, row.file, row.format), []simulator.Size{{N: row.size}}, "slru", "2q", "clock-pro")
		assert.Equal(t, row.slru, got[0].Hits, "slru on %s", row.file)
		assert.Equal(t, row.twoQueue, got[1].Hits, "2q on %s", row.file)
		assert.InDelta(t, row.clockPro, got[2].Hits, 0.0025*float64(got[2].Requests), "clock-pro on %s", row.file)
	}
}

func TestRandomMissesAsLibCacheSimDoes(t *testing.T) {
	want := []int64{92457, 88582, 84459, 80277, 76132, 72134, 68230, 64225} // from its test_evictionAlgo.c
	for i, got := range replayByBytes(t, "random") {
		assert.InEpsilon(t, want[i], got.Requests-got.Hits, 0.01, "at %s", got.Size)
	}
}

func TestLHDMissesAboutAsLibCacheSimDoes(t *testing.T) {
	want := []int64{90534, 86891, 82334, 77339, 71355, 66938, 63677, 61116} // from its test_evictionAlgo.c
	for i, got := range replayByBytes(t, "lhd") {
		assert.InEpsilon(t, want[i], got.Requests-got.Hits, 0.07, "at %s", got.Size)
	}
}

// LRU hits nothing on a loop that is too long, and the most that a cache of half its keys can is half.
func TestLHDLearnsALoop(t *testing.T) {
	trace, err := traces.Loop(200_000, 1000)
	require.NoError(t, err)
	results := run(t, trace, simulator.Options{Sizes: []simulator.Size{{N: 500}}, WarmUp: 100_000}, "lhd:first=16384", "lhd")
	assert.Greater(t, results[0].HitRatio(), 0.45)
	assert.Less(t, results[1].HitRatio(), 0.35, "before it has learned")
}

// replayByBytes replays cloudPhysicsIO at the eight sizes of libCacheSim's tests.
func replayByBytes(t *testing.T, names ...string) []simulator.Result {
	t.Helper()
	var sizes []simulator.Size
	for i := range int64(8) {
		sizes = append(sizes, simulator.Size{N: (i + 1) * 128 << 20, Bytes: true})
	}
	return replay(t, testtraces.Open(t, "cloudPhysicsIO.oracleGeneral.bin", "oracle-general"), sizes, names...)
}

// A baseline that a paper has been measured against must not drift with the cache's own policy.
func TestPublishedTinyLFUKeepsItsFigures(t *testing.T) {
	got := run(t, testtraces.Open(t, "cloudPhysicsIO.txt", "keys"), simulator.Options{Sizes: []simulator.Size{{N: 1000}}, Seed: 1}, "w-tinylfu", "tinylfu")
	assert.Equal(t, []int64{20266, 18224}, []int64{got[0].Hits, got[1].Hits})
}
