// Package winnowprom exports the statistics of caches to Prometheus. Beside it,
// alerts.yml has alert rules for them and dashboard.json is a Grafana dashboard.
package winnowprom

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
)

// NewCollector returns a collector of whatever caches the registry has at each
// scrape. A Prometheus registry takes one for each [metrics.Registry.Prefix].
func NewCollector(caches *metrics.Registry) prometheus.Collector {
	c := collector{caches: caches, metrics: catalog.Prefixed(caches.Prefix)}
	for _, m := range c.metrics {
		c.descs = append(c.descs, prometheus.NewDesc(m.PrometheusName(), m.Help, m.LabelNames(), nil))
	}
	return c
}

type collector struct {
	caches  *metrics.Registry
	metrics []*catalog.Metric
	descs   []*prometheus.Desc // one for each metric
}

func (c collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		out <- desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	readings := c.caches.Read()
	for i, m := range c.metrics {
		for _, s := range m.Samples(readings...) {
			metric, err := translate(c.descs[i], m, s)
			if err != nil {
				metric = prometheus.NewInvalidMetric(c.descs[i], err)
			}
			out <- metric
		}
	}
}

func translate(desc *prometheus.Desc, m *catalog.Metric, s catalog.Sample) (prometheus.Metric, error) {
	labels := m.LabelValues(s)
	switch m.Kind {
	case catalog.Counter:
		return prometheus.NewConstMetric(desc, prometheus.CounterValue, s.Number, labels...)
	case catalog.Gauge:
		return prometheus.NewConstMetric(desc, prometheus.GaugeValue, s.Number, labels...)
	}
	buckets := make(map[float64]uint64, len(s.Buckets))
	for _, b := range s.Buckets {
		buckets[b.UpTo.Seconds()] = b.Count
	}
	return prometheus.NewConstHistogram(desc, s.Count, s.Number, buckets, labels...)
}
