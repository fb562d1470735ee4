package hash_test

import (
	"fmt"

	"github.com/winnow/winnow/simulator/internal/hash"
)

// This is SplitMix64's first output from a state of zero. A change would alter every seeded result.
func Example() {
	fmt.Printf("%x\n", hash.Seeded(0, 0))
	// Output: e220a8397b1dcdaf
}
