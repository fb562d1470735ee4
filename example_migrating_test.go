package winnow_test

import (
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow"
)

// Under LRU, Coldest goes from the oldest key to the newest.
func ExampleCache_Coldest_removeOldest() {
	cache, err := winnow.New(winnow.Options[string, int]{MaxEntries: 3, Policy: winnow.LRU})
	if err != nil {
		log.Fatal(err)
	}
	defer cache.Close()
	for i, key := range []string{"a", "b", "c"} {
		_ = cache.Set(key, i)
	}
	cache.Get("a")

	for key := range cache.Coldest() {
		if cache.Delete(key) { // false if another goroutine got there first
			break
		}
	}
	for key := range cache.Coldest() {
		fmt.Println(key)
	}
	// Output:
	// c
	// a
}

// A counter that starts again each minute, since Update keeps the deadline.
func ExampleCache_Compute_increment() {
	clock := winnow.NewFakeClock()
	cache, err := winnow.New(winnow.Options[string, int]{TTL: time.Minute, Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	defer cache.Close()

	for range 3 {
		count, _, err := cache.Compute("visits", func(old int, _ bool) (int, winnow.Action) {
			return old + 1, winnow.Update
		})
		fmt.Println(count, err)
		clock.Advance(40 * time.Second)
	}
	// Output:
	// 1 <nil>
	// 2 <nil>
	// 1 <nil>
}
