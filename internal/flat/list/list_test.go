package list_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/flat/list"
)

func Example() {
	var pool list.Pool[string]
	var recent list.List
	pool.Grow(3)
	for i, name := range []string{"a", "b", "c"} {
		pool.At(uint32(i)).Value = name
		pool.PushFront(&recent, uint32(i))
	}
	pool.MoveToFront(&recent, 0)
	fmt.Println(pool.At(recent.Back()).Value)
	// Output: b
}

func TestListsInOnePoolMatchSlices(t *testing.T) {
	const nodes = 6
	var pool list.Pool[struct{}]
	var lists [2]list.List
	var models [2][]uint32
	pool.Grow(nodes)
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		i, which, heads := random.Uint32N(nodes), random.IntN(2), random.IntN(2) == 0
		if slices.Contains(models[1-which], i) {
			which = 1 - which
		}
		l, model := &lists[which], models[which]
		switch at := slices.Index(model, i); {
		case at < 0 && heads:
			pool.PushFront(l, i)
			model = slices.Insert(model, 0, i)
		case at < 0:
			pool.PushBack(l, i)
			model = append(model, i)
		case heads:
			pool.MoveToFront(l, i)
			model = slices.Insert(slices.Delete(model, at, at+1), 0, i)
		default:
			pool.Remove(l, i)
			model = slices.Delete(model, at, at+1)
		}
		models[which] = model

		backward := slices.Collect(pool.Backward(l))
		slices.Reverse(backward)
		require.True(t, slices.Equal(model, slices.Collect(pool.Forward(l))))
		require.True(t, slices.Equal(model, backward))
		require.Equal(t, len(model), l.Len())
		if len(model) == 0 {
			require.Equal(t, []uint32{list.None, list.None}, []uint32{l.Front(), l.Back()})
		}
	}
}
