package entry_test

import (
	"fmt"
	"time"

	"github.com/winnow/winnow/internal/entry"
)

func Example() {
	var x entry.Extras
	x.SetTime(entry.Deadline, time.Minute)
	e := entry.NewWith("key", "value", &x)

	fmt.Println(e.Value, e.Deadline())
	fmt.Println(e.Has(entry.Cost), e.Cost())
	// Output:
	// value 1m0s
	// false 1
}
