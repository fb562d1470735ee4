package percpu

import (
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoCountIsLostWhenProcessorsAreAdded(t *testing.T) {
	const goroutines, each = 32, 200_000
	counters := NewCounters()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(len(counters.own) + 2))
	var group sync.WaitGroup
	for range goroutines {
		group.Go(func() {
			for range each {
				counters.Add(Pin(), Width-1)
				Unpin()
			}
		})
	}
	runtime.GC() // preempts them all
	group.Wait()
	assert.EqualValues(t, goroutines*each, counters.Sum(Width-1))
	assert.Zero(t, counters.Sum(0))
}

func Example() {
	counters := NewCounters()
	counters.Add(Pin(), 3)
	Unpin()
	fmt.Println(counters.Sum(3))
	// Output: 1
}
