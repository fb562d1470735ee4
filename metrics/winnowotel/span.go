package winnowotel

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
)

// MarkSpan is a value for the OnLookup option of a cache or a write-behind queue. It
// sets cache.hit and cache.layer on the caller's span, and starts none of its own.
//
// The last lookup in a span wins. So a read that misses locally and is then found
// in Redis leaves a hit in the layer "redis".
func MarkSpan(ctx context.Context, layer string, hit bool) {
	if span := trace.SpanFromContext(ctx); span.IsRecording() {
		span.SetAttributes(attribute.Bool("cache.hit", hit), attribute.String("cache.layer", layer))
	}
}
