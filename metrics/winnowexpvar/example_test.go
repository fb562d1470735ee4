package winnowexpvar_test

import (
	"encoding/json"
	"expvar"
	"fmt"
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

	users.Get(7)
	var published map[string]map[string]map[string]json.RawMessage
	if err := json.Unmarshal([]byte(expvar.Get("caches").String()), &published); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", published["users"]["local"]["cache_misses_total"])
	// Output: 1
}
