package sets_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/sets"
)

func Example() {
	keys := []int{3, 1, 3, 2}
	fmt.Println(sets.Distinct(keys), sets.Union(keys, []int{2, 0}), keys)
	// Output: [3 1 2] [0 1 2 3] [3 1 3 2]
}
