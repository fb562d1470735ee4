package stripe_test

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/cpu/stripe"
)

func Example() {
	var picker stripe.Picker
	counts := make([]atomic.Int64, stripe.Count())

	var group sync.WaitGroup
	for range 100 {
		group.Go(func() {
			count := &counts[picker.Pick(len(counts))]
			if before := count.Load(); count.Add(1) != before+1 {
				picker.Collided()
			}
		})
	}
	group.Wait()

	var total int64
	for i := range counts {
		total += counts[i].Load()
	}
	fmt.Println(total)
	// Output: 100
}
