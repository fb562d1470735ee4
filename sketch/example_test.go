package sketch_test

import (
	"fmt"
	"hash/crc32"

	"github.com/winnow/winnow/sketch"
)

func Example() {
	popular, rare := crc32.ChecksumIEEE([]byte("/home")), crc32.ChecksumIEEE([]byte("/terms"))

	s := sketch.New(1000)
	for range 9 {
		s.Increment(popular)
	}
	s.Increment(rare)
	fmt.Println(s.Estimate(popular), s.Estimate(rare))

	s.Age()
	fmt.Println(s.Estimate(popular), s.Estimate(rare))
	// Output:
	// 9 1
	// 4 0
}
