package integration_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
	"github.com/stretchr/testify/require"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"

	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics/winnowotel"
	"github.com/winnow/winnow/metrics/winnowprom"
)

// So the same dashboards and alerts work whichever way the metrics travel.
func TestThePrometheusExporterGivesTheSameSeriesAsTheCollector(t *testing.T) {
	t.Run("plain", func(t *testing.T) { requireTheSameSeries(t, "") })
	t.Run("prefixed", func(t *testing.T) { requireTheSameSeries(t, "shop_v2") })
}

func requireTheSameSeries(t *testing.T, prefix string) {
	caches, direct, indirect := metricstest.Registry(t), prometheus.NewRegistry(), prometheus.NewRegistry()
	caches.Prefix = prefix
	direct.MustRegister(winnowprom.NewCollector(caches))
	exporter, err := otelprom.New(otelprom.WithProducer(winnowotel.NewProducer(caches)),
		otelprom.WithRegisterer(indirect), otelprom.WithoutScopeInfo(), otelprom.WithoutTargetInfo())
	require.NoError(t, err)
	metric.NewMeterProvider(metric.WithReader(exporter))

	text := func(registry *prometheus.Registry) string {
		families, err := registry.Gather()
		require.NoError(t, err)
		var out strings.Builder
		for _, family := range families {
			if strings.HasSuffix(family.GetName(), "cache_queue_lag_seconds") {
				family.Metric[0].Gauge.Value = new(float64) // it grows between the two
			}
			_, err := expfmt.MetricFamilyToText(&out, family)
			require.NoError(t, err)
		}
		return out.String()
	}
	require.Contains(t, text(direct), "cache_hits_total{")
	require.Equal(t, text(direct), text(indirect))
}
