package observe_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
)

func Example() {
	var observers observe.Observers[string, int]
	observers.Init(observe.Config{Counting: true}, nil)
	observers.Read("key", 1, nil)
	observers.Read("key", 1, entry.New("key", 7))
	fmt.Println(observers.Counters.Sum(observe.Hits), observers.Counters.Sum(observe.Misses))
	// Output: 1 1
}
