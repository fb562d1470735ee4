package catalog

import (
	"encoding/json"
	"strconv"

	"github.com/winnow/winnow/metrics"
)

// object holds numbers and further objects.
type object map[string]any

// child returns the object under a name, and adds it if need be.
func (o object) child(name string) object {
	if o[name] == nil {
		o[name] = object{}
	}
	return o[name].(object)
}

// JSON returns the readings as objects nested by cache, by tier, by the metric's
// Prometheus name and by its third label.
func JSON(readings []metrics.Reading) []byte {
	caches := object{}
	for _, m := range Metrics {
		name := m.PrometheusName()
		for _, s := range m.Samples(readings...) {
			switch tier := caches.child(s.Cache).child(s.Tier); {
			case m.Kind == Histogram:
				tier[name] = histogramObject(s.Value)
			case m.Label != "":
				tier.child(name)[s.Label] = s.Number
			default:
				tier[name] = s.Number
			}
		}
	}
	text, err := json.Marshal(caches)
	if err != nil {
		panic(err) // only a number that is not finite could fail, and no statistic is one
	}
	return text
}

func histogramObject(d Value) object {
	buckets := object{}
	for _, b := range d.Buckets {
		buckets[strconv.FormatFloat(b.UpTo.Seconds(), 'f', -1, 64)] = b.Count
	}
	return object{"count": d.Count, "sum": d.Number, "buckets": buckets}
}
