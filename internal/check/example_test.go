package check_test

import (
	"fmt"
	"math"
	"time"

	"github.com/winnow/winnow/internal/check"
)

func Example() {
	fmt.Println(check.NotNegative("TTL", -time.Second))
	fmt.Println(check.Fraction("TTLJitter", math.NaN()))
	fmt.Println(check.NotNegative("MaxLoads", 0), check.Fraction("TTLJitter", 1))
	// Output:
	// winnow: TTL is -1s: it must not be negative
	// winnow: TTLJitter is NaN: it must be from 0 to 1
	// <nil> <nil>
}
