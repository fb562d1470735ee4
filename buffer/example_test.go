package buffer_test

import (
	"fmt"

	"github.com/winnow/winnow/buffer"
)

func ExampleLossy() {
	reads := buffer.NewLossy()
	for id := range uint32(1000) {
		reads.Add(id) // never waits; what does not fit is dropped
	}
	fmt.Println(reads.Drain(func(uint32) {}), "of 1000 arrived")
	// Output: 64 of 1000 arrived
}

func ExampleQueue() {
	writes := buffer.NewQueue[string](2)
	apply := func(write string) { fmt.Println(write) }
	for _, write := range []string{"set a", "set b", "delete a"} {
		if _, ok := writes.Push(write); !ok {
			// The queue is full, so the producer does the consumer's work.
			writes.Drain(apply)
			apply(write)
		}
	}
	// Output:
	// set a
	// set b
	// delete a
}
