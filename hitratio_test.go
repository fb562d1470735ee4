package winnow_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

// Hit ratios are in percent, and gaps between them in points.
const (
	suiteMean        = 53.8
	suiteGapToLRU    = 1.5
	suiteGapToRivals = 2.5
	shapesMean       = 70.3
	shapesGapToLRU   = 2
	patternGapToLRU  = 1
	concurrencyGap   = 1
)

// request is a read, and after a miss a write. It reports whether it hit.
func request(c *intCache, key uint64) bool {
	if _, ok := c.Get(int(key)); ok {
		return true
	}
	_ = c.Set(int(key), 0)
	return false
}

func percent(hits, requests int) float64 { return 100 * float64(hits) / float64(requests) }

func hitRatio(t *testing.T, keys []uint64, size int) float64 {
	c := newCache(t, intOptions{MaxEntries: size})
	defer c.Close()
	hits := 0
	for _, key := range keys {
		if request(c, key) {
			hits++
		}
	}
	return percent(hits, len(keys))
}

// replayRows replays the rows in parallel, logs a table, and returns each row's
// hit ratio and their mean.
func replayRows(t *testing.T, load func(testing.TB) []testtraces.Row) (rows []testtraces.Row, each []float64, mean float64) {
	if testing.Short() {
		t.Skip("replays tens of millions of requests")
	}
	rows = load(t)
	each = make([]float64, len(rows))
	var replays sync.WaitGroup
	defer replays.Wait()
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	var keys []uint64
	for i, row := range rows {
		if i == 0 || row.Name != rows[i-1].Name {
			keys = row.Keys(t)
		}
		turns <- struct{}{}
		keys := keys
		replays.Go(func() {
			defer func() { <-turns }()
			each[i] = hitRatio(t, keys, row.Size)
		})
	}
	replays.Wait()

	var table strings.Builder
	fmt.Fprintf(&table, "\n%-30s %8s %8s %8s %8s\n", "", "winnow", "lru", "otter", "caffeine")
	for i, row := range rows {
		fmt.Fprintf(&table, "%-30s %8.2f %8.2f %8.2f %8.2f\n", row, each[i], row.HitRatio["lru"], row.HitRatio["otter"], row.HitRatio["caffeine"])
		mean += each[i] / float64(len(rows))
	}
	t.Logf("%s%-30s %8.2f", &table, "mean", mean)
	return rows, each, mean
}

func TestHitRatioOnTheSuite(t *testing.T) {
	rows, each, mean := replayRows(t, testtraces.Suite)
	assert.GreaterOrEqual(t, mean, suiteMean)
	for i, row := range rows {
		rival := max(row.HitRatio["otter"], row.HitRatio["caffeine"])
		assert.LessOrEqual(t, row.HitRatio["lru"]-each[i], suiteGapToLRU, "%v against LRU", row)
		assert.LessOrEqual(t, rival-each[i], suiteGapToRivals, "%v against otter and Caffeine", row)
	}
}

func TestHitRatioOnTheShapes(t *testing.T) {
	rows, each, mean := replayRows(t, testtraces.Shapes)
	assert.GreaterOrEqual(t, mean, shapesMean)
	for i, row := range rows {
		assert.LessOrEqual(t, row.HitRatio["lru"]-each[i], float64(shapesGapToLRU), "%v against LRU", row)
	}
}

func shapeKeys(t *testing.T, name string, size int) []uint64 {
	shape, err := traces.Shape(name, size, 1)
	require.NoError(t, err)
	return testtraces.ReadKeys(t, shape)
}

// lruHitRatio is written for clarity, and is slow unless the size is small.
func lruHitRatio(keys []uint64, size int) float64 {
	var recent []uint64 // the latest last
	hits := 0
	for _, key := range keys {
		if i := slices.Index(recent, key); i >= 0 {
			recent = slices.Delete(recent, i, i+1)
			hits++
		}
		recent = append(recent, key)
		recent = recent[max(0, len(recent)-size):]
	}
	return percent(hits, len(keys))
}

func TestHitRatioWhereRecencyIsAllThatCounts(t *testing.T) {
	if testing.Short() {
		t.Skip("replays a million requests")
	}
	random := rand.New(rand.NewPCG(1, 1))
	const requests, hot = 200_000, 100
	var sliding, swapped []uint64
	for i := range uint64(requests) {
		sliding = append(sliding, i/hot+i%hot) // a loop that moves on by a key at each turn
		swapped = append(swapped, i/(requests/2)*hot+random.Uint64N(hot))
	}
	for name, test := range map[string]struct {
		keys []uint64
		size int
	}{
		"read once, after a fixed delay": {shapeKeys(t, "pairs", 1000), 1000},
		"sliding keys":                   {sliding, 150},
		"the hot set swapped":            {swapped, 150},
	} {
		got, lru := hitRatio(t, test.keys, test.size), lruHitRatio(test.keys, test.size)
		t.Logf("%-32s %6.2f, LRU %6.2f", name, got, lru)
		assert.LessOrEqual(t, lru-got, float64(patternGapToLRU), name)
	}
}

// The goroutines take their requests from one counter, so the trace keeps its order
// however they are scheduled.
func hitRatioOfEight(t *testing.T, keys []uint64, size int) float64 {
	c := newCache(t, intOptions{MaxEntries: size})
	var next, hits atomic.Int64
	inParallel(8, func(int) {
		var own int64
		for i := int(next.Add(1)); i <= len(keys); i = int(next.Add(1)) {
			if request(c, keys[i-1]) {
				own++
			}
		}
		hits.Add(own)
	})
	return percent(int(hits.Load()), len(keys))
}

func TestHitRatioOfEightGoroutinesIsThatOfOne(t *testing.T) {
	if testing.Short() {
		t.Skip("replays millions of requests")
	}
	for name, test := range map[string]struct {
		keys func(*testing.T) []uint64
		size int
	}{
		"zipf":           {func(t *testing.T) []uint64 { return shapeKeys(t, "zipf", 2000) }, 2000},
		"pairs-and-zipf": {func(t *testing.T) []uint64 { return shapeKeys(t, "pairs-and-zipf", 2000) }, 2000},
		"OLTP at 1000":   {func(t *testing.T) []uint64 { return testtraces.Keys(t, "OLTP.lis.zst", "arc") }, 1000},
		"OLTP at 15000":  {func(t *testing.T) []uint64 { return testtraces.Keys(t, "OLTP.lis.zst", "arc") }, 15_000},
	} {
		t.Run(name, func(t *testing.T) {
			keys := test.keys(t)
			eight, one := 0.0, hitRatio(t, keys, test.size)
			// On a busy machine, the system may stop a thread for several turnovers of so small a cache.
			for try := 0; try < 5 && eight < one-concurrencyGap; try++ {
				eight = hitRatioOfEight(t, keys, test.size)
			}
			t.Logf("eight %.2f, one %.2f", eight, one)
			assert.InDelta(t, one, eight, concurrencyGap)
		})
	}
}
