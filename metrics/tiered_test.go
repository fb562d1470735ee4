package metrics_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowotel"
	"github.com/winnow/winnow/metrics/winnowprom"
	"github.com/winnow/winnow/tiered"
)

func TestTiersOnARealRedis(t *testing.T) {
	server := redistest.Start(t)
	join := func(stats bool) *tiered.Cache[int, int] {
		c, err := tiered.New(t.Context(), server.Client(), tiered.Options[int, int]{
			Namespace: "users", TTL: time.Hour, Timeout: time.Minute, MaxLag: time.Hour, Stats: stats, OnLookup: winnowotel.MarkSpan,
		})
		require.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		return c
	}
	first, second := join(true), join(true)
	var caches metrics.Registry
	require.NoError(t, caches.AddTiered("first", first))
	require.NoError(t, caches.AddTiered("second", second))
	require.ErrorContains(t, caches.AddTiered("third", join(false)), "counts nothing")

	spans := tracetest.NewSpanRecorder()
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)).Tracer("test")
	for i, read := range []struct {
		cache *tiered.Cache[int, int]
		layer string
		hit   bool
	}{{first, "redis", false}, {second, "redis", true}, {second, "local", true}} {
		ctx, span := tracer.Start(t.Context(), "request")
		_, err := read.cache.GetOrLoad(ctx, 1, func(context.Context, int) (int, error) { return 10, nil })
		require.NoError(t, err)
		span.End()
		want := []attribute.KeyValue{attribute.Bool("cache.hit", read.hit), attribute.String("cache.layer", read.layer)}
		require.ElementsMatch(t, want, spans.Ended()[i].Attributes())
	}

	require.NoError(t, testutil.CollectAndCompare(winnowprom.NewCollector(&caches), strings.NewReader(`
		# HELP cache_hits_total Reads that the tier answered.
		# TYPE cache_hits_total counter
		cache_hits_total{cache="first",tier="local"} 0
		cache_hits_total{cache="first",tier="redis"} 0
		cache_hits_total{cache="second",tier="local"} 1
		cache_hits_total{cache="second",tier="redis"} 1
		# HELP cache_redis_fills_total Entries stored in Redis.
		# TYPE cache_redis_fills_total counter
		cache_redis_fills_total{cache="first",tier="redis"} 1
		cache_redis_fills_total{cache="second",tier="redis"} 0
	`), "cache_hits_total", "cache_redis_fills_total"))
}
