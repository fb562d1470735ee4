package winnowotel_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowotel"
)

func collect(t *testing.T, caches *metrics.Registry) map[string]metricdata.Metrics {
	reader := metric.NewManualReader(metric.WithProducer(winnowotel.NewProducer(caches)))
	metric.NewMeterProvider(metric.WithReader(reader))
	var collected metricdata.ResourceMetrics
	require.NoError(t, reader.Collect(t.Context(), &collected))
	byName := map[string]metricdata.Metrics{}
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			byName[m.Name] = m
		}
	}
	return byName
}

func TestCollect(t *testing.T) {
	require.Empty(t, collect(t, new(metrics.Registry)))
	caches := metricstest.Registry(t)
	all := collect(t, caches)
	require.NotContains(t, fmt.Sprint(all), metricstest.Secret)

	hits := all["cache.hits"].Data.(metricdata.Sum[int64])
	require.True(t, hits.IsMonotonic)
	require.Equal(t, metricdata.CumulativeTemporality, hits.Temporality)
	users := hits.DataPoints[len(hits.DataPoints)-1]
	require.Equal(t, attribute.NewSet(attribute.String("cache", "users"), attribute.String("tier", "local")), users.Attributes)
	require.EqualValues(t, 3, users.Value)
	later := collect(t, caches)["cache.hits"].Data.(metricdata.Sum[int64]).DataPoints
	require.Equal(t, users.StartTime, later[len(later)-1].StartTime, "a new start would read as a reset")

	require.Equal(t, "s", all["cache.load.duration"].Unit)
	loads := all["cache.load.duration"].Data.(metricdata.Histogram[float64]).DataPoints[2]
	require.Equal(t, 0.025, loads.Bounds[7])
	require.Equal(t, []uint64{7: 1, 17: 1}, loads.BucketCounts)
}

func TestSpans(t *testing.T) {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10, OnLookup: winnowotel.MarkSpan})
	require.NoError(t, err)
	read := func(ctx context.Context) {
		_, err := cache.GetOrLoad(ctx, metricstest.Secret, func(context.Context, string) (string, error) { return "", nil })
		require.NoError(t, err)
	}
	spans := tracetest.NewSpanRecorder()
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)).Tracer("test")
	for i, hit := range []bool{false, true} {
		ctx, span := tracer.Start(t.Context(), "request")
		read(ctx)
		span.End()
		want := []attribute.KeyValue{attribute.Bool("cache.hit", hit), attribute.String("cache.layer", "local")}
		require.ElementsMatch(t, want, spans.Ended()[i].Attributes())
	}
	require.Zero(t, testing.AllocsPerRun(100, func() { winnowotel.MarkSpan(t.Context(), "local", true) }), "without a span")
}

func TestPrefix(t *testing.T) {
	caches := metricstest.Registry(t)
	caches.Prefix = "shop"
	all := collect(t, caches)
	require.Contains(t, all, "shop.cache.hits")
	require.NotContains(t, all, "cache.hits")
}
