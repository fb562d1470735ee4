package winnowprom_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
	"github.com/winnow/winnow/metrics/winnowprom"
)

func scrape(t *testing.T, caches *metrics.Registry) string {
	registry := prometheus.NewPedanticRegistry()
	require.NoError(t, registry.Register(winnowprom.NewCollector(caches)))
	response := httptest.NewRecorder()
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	require.Equal(t, http.StatusOK, response.Code, response.Body)
	return response.Body.String()
}

func TestScrape(t *testing.T) {
	text := scrape(t, metricstest.Registry(t))
	assert.Subset(t, strings.Split(text, "\n"), []string{
		`cache_hits_total{cache="users",tier="local"} 3`,
		`cache_misses_total{cache="users",tier="local"} 2`,
		`cache_hit_ratio{cache="users",tier="local"} 0.6`,
		`cache_curve_hit_ratio{cache="users",scale="1",tier="local"} 0.6`,
		`cache_evictions_total{cache="users",reason="deleted",tier="local"} 1`,
		`cache_evictions_total{cache="users",reason="expired",tier="local"} 1`,
		`cache_evictions_total{cache="users",reason="evicted",tier="local"} 0`,
		`cache_expired_on_read_total{cache="users",tier="local"} 0`,
		`cache_admission_rejected_total{cache="users",tier="local"} 0`,
		`cache_size_entries{cache="users",tier="local"} 1`,
		`cache_size_limit{cache="users",tier="local"} 100`,
		`cache_sweep_entries_total{cache="users",tier="local"} 1`,
		`cache_load_errors_total{cache="users",tier="local"} 1`,
		`cache_load_duration_seconds_bucket{cache="users",tier="local",le="0.01"} 0`,
		`cache_load_duration_seconds_bucket{cache="users",tier="local",le="0.025"} 1`,
		`cache_load_duration_seconds_bucket{cache="users",tier="local",le="60"} 1`,
		`cache_load_duration_seconds_bucket{cache="users",tier="local",le="+Inf"} 2`,
		`cache_load_duration_seconds_sum{cache="users",tier="local"} 90.02`,
		`cache_queue_keys{cache="users",tier="queue"} 1`,
		`cache_queue_coalesced_total{cache="users",tier="queue"} 1`,
		`cache_hit_ratio{cache="shared",tier="local"} 0.8`,
		`cache_hit_ratio{cache="shared",tier="redis"} 0.9`,
		`cache_redis_lag_seconds{cache="shared",tier="redis"} 1.5`,
	})
	assert.NotContains(t, text, metricstest.Secret)
	assert.NotContains(t, text, `cache="users",tier="redis"`)
}

func TestAHostileNameStaysALabel(t *testing.T) {
	decoder := expfmt.NewDecoder(strings.NewReader(scrape(t, metricstest.Registry(t))), expfmt.NewFormat(expfmt.TypeTextPlain))
	families := map[string]*dto.MetricFamily{}
	for {
		family := new(dto.MetricFamily)
		err := decoder.Decode(family)
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		families[family.GetName()] = family
	}
	require.Len(t, families, len(catalog.Metrics))
	require.Equal(t, metricstest.Hostile, families["cache_misses_total"].Metric[0].Label[0].GetValue())
	require.Len(t, families["cache_size_limit"].Metric, 2, "a cache without a limit reports none")
}

func TestEachScrapeSeesTheCachesOfItsTime(t *testing.T) {
	caches := metricstest.Registry(t)
	collector := winnowprom.NewCollector(caches)
	require.Equal(t, 3, testutil.CollectAndCount(collector, "cache_size_entries"))
	caches.Remove("users")
	require.Equal(t, 2, testutil.CollectAndCount(collector, "cache_size_entries"))
}

func promtool(t *testing.T, stdin string, args ...string) {
	t.Helper()
	if _, err := exec.LookPath("promtool"); err != nil {
		giveUp := t.Skip
		if os.Getenv("CI") == "true" {
			giveUp = t.Fatal
		}
		giveUp("promtool is not on PATH: install it (apt-get install --no-install-recommends prometheus)")
	}
	cmd := exec.CommandContext(t.Context(), "promtool", args...)
	cmd.Stdin = strings.NewReader(stdin)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	promtool(t, scrape(t, metricstest.Registry(t)), "check", "metrics")
}

func TestAlerts(t *testing.T) {
	promtool(t, "", "check", "rules", "--lint-fatal", "alerts.yml")
	promtool(t, "", "test", "rules", "testdata/alerts_test.yml")
}

// The rules' own tests make up their series, so they cannot notice a wrong name.
func TestAlertsUseMetricsThatExist(t *testing.T) {
	rules, err := os.ReadFile("alerts.yml")
	require.NoError(t, err)
	requireThatItsMetricsExist(t, string(rules), metricstest.Registry(t))
}

func requireThatItsMetricsExist(t *testing.T, rules string, caches *metrics.Registry) {
	names := regexp.MustCompile(`\w*cache_\w+`).FindAllString(rules, -1)
	require.NotEmpty(t, names)
	text := scrape(t, caches)
	for _, name := range names {
		require.True(t, strings.Contains(text, "\n"+name+"{"), name)
	}
}
