package footprint_test

import (
	"fmt"
	"sync"

	"github.com/winnow/winnow/internal/footprint"
)

func Example() {
	type visits struct {
		sync.Mutex
		ByDay map[int]int
	}
	type page struct {
		Body   []byte
		Visits *visits
	}
	meter := footprint.NewMeter[page](func(d footprint.Doubt) { fmt.Println(d.Place, d.Problem) })
	fmt.Println(meter.Measure(&page{Body: make([]byte, 10, 1000)}, 0, 1<<20))
	fmt.Println(meter.Measure(&page{Visits: &visits{}}, 0, 1<<20))
	// Output:
	// 1024
	// footprint_test.visits holds a lock or a channel, so what it points to is not counted
	// 16
}
