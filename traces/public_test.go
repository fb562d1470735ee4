package traces_test

import (
	"container/list"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/testtraces"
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
			t.Logf("LRU %.2f, expected %.2f", ratio, row.HitRatio["lru"])
		})
	}
}
