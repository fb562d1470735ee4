package winnowprom_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowprom"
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
	prometheus.MustRegister(winnowprom.NewCollector(&caches))
	http.Handle("/metrics", promhttp.Handler())

	users.Get(7)
	scrape := httptest.NewRecorder()
	http.DefaultServeMux.ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for line := range strings.Lines(scrape.Body.String()) {
		if strings.HasPrefix(line, "cache_misses_total") {
			fmt.Print(line)
		}
	}
	// Output: cache_misses_total{cache="users",tier="local"} 1
}

func Example_prefix() {
	caches := metrics.Registry{Prefix: "shop"}

	users, err := winnow.New(winnow.Options[int, string]{MaxEntries: 10_000, Stats: true})
	if err != nil {
		log.Fatal(err)
	}
	if err := caches.Add("users", users); err != nil {
		log.Fatal(err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(winnowprom.NewCollector(&caches))
	families, err := registry.Gather()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(families[0].GetName())
	// Output: shop_cache_admission_rejected_total
}
