package histogram_test

import (
	"fmt"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/observe/histogram"
)

func Example() {
	var h histogram.Histogram[winnow.DurationBucket]
	for _, d := range []time.Duration{10 * time.Microsecond, 20 * time.Microsecond, time.Hour} {
		h.Add(d)
	}
	count, total, buckets := h.Read()
	fmt.Println(count, total, buckets[:2], buckets[len(buckets)-1])
	// Output: 3 1h0m0.00003s [{10µs 1} {100µs 2}] {1m0s 2}
}
