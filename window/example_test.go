package window_test

import (
	"fmt"

	"github.com/winnow/winnow/window"
)

func Example() {
	const entries = 1000
	sizer := window.New(window.Whole/8, window.Nudge|window.Jump)
	sizer.Measure(entries, 200)
	fmt.Println(sizer.Share().Of(entries))

	// Keys come back 375 refusals after the gate turned them away.
	for range entries {
		sizer.RefusedMiss(375 * window.Whole / entries)
	}
	sizer.Review()
	fmt.Println(sizer.Share().Of(entries))
	// Output:
	// 125
	// 324
}
