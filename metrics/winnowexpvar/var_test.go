package winnowexpvar_test

import (
	"expvar"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowexpvar"
)

var published int // a name can be published only once, and a test may run again

func TestThroughExpvarsHandler(t *testing.T) {
	published++
	name := fmt.Sprint("caches", published)
	expvar.Publish(name, winnowexpvar.NewVar(metricstest.Registry(t)))
	response := httptest.NewRecorder()
	expvar.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/debug/vars", nil))
	require.True(t, gjson.Valid(response.Body.String()))
	require.NotContains(t, response.Body.String(), metricstest.Secret)

	caches := gjson.Get(response.Body.String(), name)
	for path, want := range map[string]string{
		"users.local.cache_hits_total":                           "3",
		"users.local.cache_hit_ratio":                            "0.6",
		"users.local.cache_evictions_total.expired":              "1",
		"users.local.cache_load_duration_seconds.count":          "2",
		"users.local.cache_load_duration_seconds.sum":            "90.02",
		`users.local.cache_load_duration_seconds.buckets.0\.025`: "1",
		"users.queue.cache_queue_keys":                           "1",
		"shared.redis.cache_hits_total":                          "9",
	} {
		assert.Equal(t, want, caches.Get(path).Raw, path)
	}
	require.Equal(t, "1", caches.Map()[metricstest.Hostile].Get("local.cache_misses_total").Raw)
}

func TestAnEmptyRegistry(t *testing.T) {
	require.Equal(t, "{}", winnowexpvar.NewVar(new(metrics.Registry)).String())
}
