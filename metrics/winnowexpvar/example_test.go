package winnowexpvar_test

import (
	"expvar"
	"log"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowexpvar"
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
	expvar.Publish("caches", winnowexpvar.NewVar(&caches))
}
