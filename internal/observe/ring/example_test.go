package ring_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/observe/ring"
)

func Example() {
	r := ring.New[string](2)
	for _, event := range []string{"a", "b", "c"} {
		if _, ok := r.Push(event); !ok {
			fmt.Println("dropped", event)
		}
	}
	r.Drain(func(event string) { fmt.Println(event) })
	// Output:
	// dropped c
	// a
	// b
}
