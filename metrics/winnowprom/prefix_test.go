package winnowprom_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics/winnowprom"
)

func TestAPrefixMakesRoomForTheApplicationsOwnMetrics(t *testing.T) {
	own := prometheus.NewCounter(prometheus.CounterOpts{Name: "cache_hits_total", Help: "The application's own."})
	caches, registry := metricstest.Registry(t), prometheus.NewPedanticRegistry()
	registry.MustRegister(own)
	require.Error(t, registry.Register(winnowprom.NewCollector(caches)))

	caches.Prefix = "shop"
	require.NoError(t, registry.Register(winnowprom.NewCollector(caches)))
	for name, want := range map[string]int{"cache_hits_total": 1, "shop_cache_hits_total": 4} {
		series, err := testutil.GatherAndCount(registry, name)
		require.NoError(t, err)
		require.Equal(t, want, series, name)
	}
}

// The manual has sed put the prefix before each "cache_" of the rules.
func TestTheAlertsTakeAPrefix(t *testing.T) {
	caches, dir := metricstest.Registry(t), t.TempDir()
	caches.Prefix = "shop"
	require.NoError(t, os.Mkdir(filepath.Join(dir, "testdata"), 0o700))
	for _, name := range []string{"alerts.yml", "testdata/alerts_test.yml"} {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		prefixed := strings.ReplaceAll(string(text), "cache_", "shop_cache_")
		requireThatItsMetricsExist(t, prefixed, caches)
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(prefixed), 0o600))
	}
	promtool(t, "", "test", "rules", filepath.Join(dir, "testdata/alerts_test.yml"))
}
