// Package winnowotel exports the statistics of caches to OpenTelemetry, and marks
// spans with hits and misses.
package winnowotel

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
)

const scopeName = "github.com/winnow/winnow/metrics/winnowotel"

// NewProducer returns a source of metrics to give a reader, through
// [metric.WithProducer]. Its sums and histograms are cumulative.
//
// It is not a set of instruments on a Meter because none of those can report a
// histogram that is kept elsewhere.
func NewProducer(caches *metrics.Registry) metric.Producer { return producer{caches} }

type producer struct{ caches *metrics.Registry }

func (p producer) Produce(context.Context) ([]metricdata.ScopeMetrics, error) {
	readings, now := p.caches.Read(), time.Now()
	if len(readings) == 0 {
		return nil, nil
	}
	scope := metricdata.ScopeMetrics{Scope: instrumentation.Scope{Name: scopeName}}
	for _, m := range catalog.Prefixed(p.caches.Prefix) {
		if samples := m.Samples(readings...); len(samples) > 0 {
			scope.Metrics = append(scope.Metrics, metricdata.Metrics{
				Name: m.Name, Description: m.Help, Unit: m.Unit, Data: aggregate(m, samples, now),
			})
		}
	}
	return []metricdata.ScopeMetrics{scope}, nil
}

func aggregate(m *catalog.Metric, samples []catalog.Sample, now time.Time) metricdata.Aggregation {
	switch {
	case m.Kind == catalog.Counter && m.Unit == catalog.Seconds:
		return sum(points[float64](m, samples, now))
	case m.Kind == catalog.Counter:
		return sum(points[int64](m, samples, now))
	case m.Kind == catalog.Gauge:
		return metricdata.Gauge[float64]{DataPoints: points[float64](m, samples, now)}
	}
	histogram := metricdata.Histogram[float64]{Temporality: metricdata.CumulativeTemporality}
	for _, s := range samples {
		histogram.DataPoints = append(histogram.DataPoints, histogramPoint(m, s, now))
	}
	return histogram
}

func sum[N int64 | float64](points []metricdata.DataPoint[N]) metricdata.Sum[N] {
	return metricdata.Sum[N]{DataPoints: points, Temporality: metricdata.CumulativeTemporality, IsMonotonic: true}
}

func points[N int64 | float64](m *catalog.Metric, samples []catalog.Sample, now time.Time) []metricdata.DataPoint[N] {
	points := make([]metricdata.DataPoint[N], len(samples))
	for i, s := range samples {
		points[i] = metricdata.DataPoint[N]{Attributes: attributes(m, s), StartTime: s.Since, Time: now, Value: N(s.Number)}
	}
	return points
}

// histogramPoint counts each duration in one bucket only, as OpenTelemetry does.
func histogramPoint(m *catalog.Metric, s catalog.Sample, now time.Time) metricdata.HistogramDataPoint[float64] {
	point := metricdata.HistogramDataPoint[float64]{
		Attributes: attributes(m, s), StartTime: s.Since, Time: now,
		Count: s.Count, Sum: s.Number,
	}
	var below uint64
	for _, b := range s.Buckets {
		point.Bounds, point.BucketCounts = append(point.Bounds, b.UpTo.Seconds()), append(point.BucketCounts, b.Count-below)
		below = b.Count
	}
	point.BucketCounts = append(point.BucketCounts, point.Count-below)
	return point
}

func attributes(m *catalog.Metric, s catalog.Sample) attribute.Set {
	var pairs []attribute.KeyValue
	values := m.LabelValues(s)
	for i, name := range m.LabelNames() {
		pairs = append(pairs, attribute.String(name, values[i]))
	}
	return attribute.NewSet(pairs...)
}
