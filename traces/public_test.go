package traces_test

import (
	"container/list"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func distinct(keys []uint64) int {
	return len(slices.Compact(slices.Sorted(slices.Values(keys))))
}

func lruHits(keys []uint64, capacity int) int {
	order, index, hits := list.New(), map[uint64]*list.Element{}, 0
	for _, key := range keys {
		if e, ok := index[key]; ok {
			order.MoveToFront(e)
			hits++
			continue
		}
		if order.Len() == capacity {
			delete(index, order.Remove(order.Back()).(uint64))
		}
		index[key] = order.PushFront(key)
	}
	return hits
}

func TestSuiteCounts(t *testing.T) {
	rows := slices.CompactFunc(testtraces.Suite(t), func(a, b testtraces.Row) bool { return a.Name == b.Name })
	for _, row := range rows {
		t.Run(row.Name, func(t *testing.T) {
			if testing.Short() && row.Requests > 200_000 {
				t.Skip("long replay")
			}
			t.Parallel()
			keys := row.Keys(t)
			assert.Equal(t, row.Requests, len(keys))
			assert.Equal(t, row.DistinctKeys, distinct(keys))
			assert.Equal(t, row.LRUHits, lruHits(keys, row.Size))
		})
	}
}

func TestShapesGiveTheExpectedLRUHitRatio(t *testing.T) {
	if testing.Short() {
		t.Skip("long replay")
	}
	for _, row := range testtraces.Shapes(t) {
		t.Run(row.Name, func(t *testing.T) {
			t.Parallel()
			keys := row.Keys(t)
			assert.Equal(t, row.Requests, len(keys))
			ratio := 100 * float64(lruHits(keys, row.Size)) / float64(len(keys))
			assert.InDelta(t, row.HitRatio["lru"], ratio, 0.2)
		})
	}
}

func TestCountsOutsideTheSuite(t *testing.T) {
	for _, c := range []struct {
		file, format   string
		requests, keys int
	}{
		{"backf.trace.gz", "", 9000, 751},
		{"swim.trace.gz", "", 303_193, 22_605},
		{"request.trace.xz", "adaptsize", 66_987, 40_240},
	} {
		keys := testtraces.Keys(t, c.file, c.format)
		assert.Equal(t, []int{c.requests, c.keys}, []int{len(keys), distinct(keys)}, c.file)
	}
}

func TestDetectionOfPublicTraces(t *testing.T) {
	rows := slices.CompactFunc(testtraces.Suite(t), func(a, b testtraces.Row) bool { return a.Name == b.Name })
	for _, row := range rows {
		r, err := traces.Open([]string{testtraces.Path(t, row.Name)}, options{})
		switch row.Format {
		case "arc", "lirs", "keys":
			require.NoError(t, err)
			if r.Info().Format != row.Format {
				assert.True(t, slices.Equal(row.Keys(t), testtraces.ReadKeys(t, r)), row.Name)
			}
			require.NoError(t, r.Close())
		default:
			assert.ErrorContains(t, err, "ambiguous")
			assert.ErrorContains(t, err, row.Format)
		}
	}
}

func TestCloudPhysicsInFourEncodings(t *testing.T) {
	want := testtraces.Keys(t, "cloudPhysicsIO.txt", "")
	for _, extension := range []string{"csv", "vscsi", "oracleGeneral.bin"} {
		r := testtraces.Open(t, "cloudPhysicsIO."+extension, "")
		requests, err := drain(r)
		require.NoError(t, err)
		assert.True(t, slices.EqualFunc(want, requests, func(key uint64, r request) bool {
			return r.Key == key && r.Op == traces.Get
		}), extension)
		assert.False(t, r.Info().Writes)

		if extension == "oracleGeneral.bin" {
			original, err := os.ReadFile(testtraces.Path(t, "cloudPhysicsIO."+extension))
			require.NoError(t, err)
			rewritten, _ := write(t, "oracle-general", r.Info(), requests)
			assert.True(t, rewritten == string(original), "the pointers to next requests are the same")
			continue
		}
		var bytes int64
		for _, r := range requests {
			bytes += int64(r.Size)
		}
		assert.Equal(t, int64(4_205_978_112), bytes, extension)
	}
}
