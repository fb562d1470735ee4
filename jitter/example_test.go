package jitter_test

import (
	"fmt"
	"time"

	"github.com/winnow/winnow/jitter"
)

func Example() {
	// Ten minutes, give or take a tenth, and never under a second.
	ttl := jitter.Around(10*time.Minute, 0.1, time.Second)
	fmt.Println(9*time.Minute <= ttl && ttl <= 11*time.Minute)
	// Output: true
}

func ExampleForKey() {
	// Every replica of a service gives this key the same lifetime.
	ttl := time.Hour + jitter.ForKey("a", time.Minute)
	fmt.Println(ttl.Round(time.Second))
	// Output: 1h0m49s
}

func ExampleStagger() {
	keys := []string{"north", "east", "south", "west"}
	for i, key := range keys {
		fmt.Println(key, time.Hour+jitter.Stagger(i, len(keys), time.Minute))
	}
	// Output:
	// north 1h0m0s
	// east 1h0m15s
	// south 1h0m30s
	// west 1h0m45s
}
