package clock_test

import (
	"fmt"
	"time"

	"github.com/winnow/winnow/internal/clock"
)

func Example() {
	date := time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
	timeline := clock.New(clock.Source{Now: func() time.Time { return date }}, false, 0)
	date = date.Add(time.Minute)

	now := timeline.Now()
	fmt.Println(now, clock.After(now, time.Hour), clock.After(now, clock.Forever-1) == clock.Forever)
	// Output: 1m0s 1h1m0s true
}
