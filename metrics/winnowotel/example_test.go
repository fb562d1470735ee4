package winnowotel_test

import (
	"context"
	"fmt"
	"log"

	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowotel"
)

func Example() {
	users, err := winnow.New(winnow.Options[int, string]{MaxEntries: 10_000, Stats: true, OnLookup: winnowotel.MarkSpan})
	if err != nil {
		log.Fatal(err)
	}
	var caches metrics.Registry
	if err := caches.Add("users", users); err != nil {
		log.Fatal(err)
	}
	// A periodic reader and the Prometheus exporter take a producer in the same way.
	reader := metric.NewManualReader(metric.WithProducer(winnowotel.NewProducer(&caches)))
	provider := metric.NewMeterProvider(metric.WithReader(reader))

	ctx := context.Background()
	var collected metricdata.ResourceMetrics
	if err := reader.Collect(ctx, &collected); err != nil {
		log.Fatal(err)
	}
	fmt.Println(collected.ScopeMetrics[0].Metrics[0].Name, provider.Shutdown(ctx))
	// Output: cache.hits <nil>
}
