package curve_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/observe/curve"
)

// A cache of 100 entries reads the same 100 keys ten times.
func Example() {
	e := curve.New(curve.Config{Limit: 100})
	for read := range uint32(1000) {
		event := curve.Event{Op: curve.Hit, Hash: read % 100, Cost: 1, Deadline: curve.Never}
		if read < 100 {
			event.Op = curve.Miss
			e.Observe(event)
			event.Op = curve.Write
		}
		e.Observe(event)
	}
	points := e.Points(curve.Totals{Hits: 900, Misses: 100})
	half, present, twice := points[1], points[2], points[3]
	fmt.Println(half.HitRatio < 0.5, present.HitRatio, twice.HitRatio)
	// Output: true 0.9 0.9
}
