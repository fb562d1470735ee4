// Package catalog describes each metric once, for every adapter to translate.
package catalog

import (
	"strings"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

// Kind is how a metric's values behave.
type Kind uint8

// The kinds.
const (
	Counter Kind = iota
	Gauge
	Histogram
)

func (k Kind) String() string { return [...]string{"counter", "gauge", "histogram"}[k] }

// Seconds is the unit of every time, as OpenTelemetry writes it. Nothing else has one.
const Seconds = "s"

// Metric is a row of the table.
type Metric struct {
	Name  string // as OpenTelemetry has it
	Kind  Kind
	Unit  string
	Label string // a third label, if it has one
	Help  string

	// How to read it from each tier that has it.
	local func(*winnow.Stats) []Value
	redis func(*tierstats.Redis) []Value
	queue func(*store.Stats) []Value
}

// Value is a metric's value in one tier of one cache.
type Value struct {
	Label  string  // of the metric's third label
	Number float64 // a counter's or a gauge's value, or a histogram's sum

	// Only a histogram has these.
	Count   uint64
	Buckets []winnow.DurationBucket
}

// Sample is a value, and where it is from.
type Sample struct {
	Cache, Tier string
	Since       time.Time
	Value
}

// Prefixed returns Metrics with a registry's prefix on each name.
func Prefixed(prefix string) []*Metric {
	if prefix == "" {
		return Metrics
	}
	prefixed := make([]*Metric, len(Metrics))
	for i, m := range Metrics {
		renamed := *m
		renamed.Name = prefix + "." + m.Name
		prefixed[i] = &renamed
	}
	return prefixed
}

// PrometheusName follows the rules by which OpenTelemetry's names are translated,
// so that one set of alerts serves both.
func (m *Metric) PrometheusName() string {
	name := strings.ReplaceAll(m.Name, ".", "_")
	if m.Unit == Seconds {
		name += "_seconds"
	}
	if m.Kind == Counter {
		name += "_total"
	}
	return name
}

// LabelNames returns the names of the metric's labels.
func (m *Metric) LabelNames() []string { return m.labels("cache", "tier", m.Label) }

// LabelValues returns a sample's labels, in the order of LabelNames.
func (m *Metric) LabelValues(s Sample) []string { return m.labels(s.Cache, s.Tier, s.Label) }

func (m *Metric) labels(cache, tier, third string) []string {
	if m.Label == "" {
		return []string{cache, tier}
	}
	return []string{cache, tier, third}
}

// Samples returns the metric's samples in the readings.
func (m *Metric) Samples(readings ...metrics.Reading) (samples []Sample) {
	for _, r := range readings {
		add := func(tier string, values []Value) {
			for _, value := range values {
				samples = append(samples, Sample{r.Name, tier, r.Since, value})
			}
		}
		add("local", read(m.local, r.Local))
		add("redis", read(m.redis, r.Redis))
		add("queue", read(m.queue, r.Queue))
	}
	return samples
}

func read[S any](values func(*S) []Value, stats *S) []Value {
	if values == nil || stats == nil {
		return nil
	}
	return values(stats)
}
