package metrics_test

import (
	"fmt"
	"log"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
)

func Example() {
	users, err := winnow.New(winnow.Options[int, string]{MaxEntries: 10_000, Stats: true})
	if err != nil {
		log.Fatal(err)
	}
	var caches metrics.Registry
	if err := caches.Add("users", users); err != nil {
		log.Fatal(err)
	}

	users.Get(7)
	for _, reading := range caches.Read() {
		fmt.Println(reading.Name, "misses:", reading.Local.Misses)
	}
	// Output: users misses: 1
}
