package timerwheel_test

import (
	"fmt"
	"time"

	"github.com/winnow/winnow/timerwheel"
)

func Example() {
	deadlines := []time.Duration{time.Second, time.Minute, time.Hour}
	wheel := timerwheel.New(0, func(id timerwheel.ID) time.Duration { return deadlines[id] })
	for id, at := range deadlines {
		wheel.Schedule(timerwheel.ID(id), at)
	}

	wheel.Cancel(1)
	deadlines[0] = 24 * time.Hour // Putting a deadline off needs no call.

	// A real owner would sleep until each of these times.
	for now, ok := wheel.Next(); ok; now, ok = wheel.Next() {
		wheel.Advance(now, 100, func(id timerwheel.ID) {
			fmt.Println("timer", id, "fires after", now.Round(time.Second))
		})
	}
	// Output:
	// timer 2 fires after 1h0m0s
	// timer 0 fires after 24h0m0s
}
