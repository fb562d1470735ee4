package ranking_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator/internal/ranking"
)

func Example() {
	var heap ranking.Heap[int32, float64]
	heap.Set(1, 0.5)
	heap.Set(2, 0.7)
	heap.Set(1, 0.9)
	fmt.Println(heap.Min())
	// Output: 2 0.7
}

func TestHeapMatchesAList(t *testing.T) {
	type item struct {
		slot int32
		rank int
	}
	var heap ranking.Heap[int32, int]
	var model []item // in the order ranked
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		next := item{random.Int32N(100), random.IntN(30)}
		model = slices.DeleteFunc(model, func(i item) bool { return i.slot == next.slot })
		if random.IntN(3) == 0 {
			heap.Remove(next.slot)
		} else {
			heap.Set(next.slot, next.rank)
			model = append(model, next)
			require.Equal(t, next.rank, heap.Rank(next.slot))
		}
		require.Equal(t, len(model), heap.Len())
		if len(model) > 0 {
			slot, rank := heap.Min()
			require.Equal(t, slices.MinFunc(model, func(a, b item) int { return cmp.Compare(a.rank, b.rank) }), item{slot, rank})
		}
	}
}
