package ring

import (
	"fmt"
	"math"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNothingIsLostOrReorderedAsPositionsWrap(t *testing.T) {
	const producers, each = 4, 5000
	r := New[[2]int](16)
	r.head.Store(math.MaxUint32 - 1000)
	r.tail.Store(math.MaxUint32 - 1000)
	var group sync.WaitGroup
	defer group.Wait()
	for p := range producers {
		group.Go(func() {
			for i := 0; i < each; runtime.Gosched() {
				if _, ok := r.Push([2]int{p, i}); ok {
					i++
				}
			}
		})
	}
	var got [producers][]int
	for total := 0; total < producers*each; runtime.Gosched() {
		r.Drain(func(item [2]int) {
			got[item[0]] = append(got[item[0]], item[1])
			total++
		})
	}
	for _, items := range got {
		require.Len(t, items, each)
		require.IsIncreasing(t, items)
	}
}

func Example() {
	r := New[string](2)
	fmt.Println(r.Push("a"))
	fmt.Println(r.Push("b"))
	fmt.Println(r.Push("c"))
	r.Drain(func(item string) { fmt.Println(item) })
	// Output:
	// 1 true
	// 2 true
	// 2 false
	// a
	// b
}
