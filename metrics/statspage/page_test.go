package statspage_test

import (
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/browsertest"
	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/statspage"
	"github.com/winnow/winnow/store"
)

func request(caches *metrics.Registry, method, target, accept string) *httptest.ResponseRecorder {
	r, response := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	r.Header.Set("Accept", accept)
	statspage.NewHandler(caches).ServeHTTP(response, r)
	return response
}

func TestRequests(t *testing.T) {
	caches := metricstest.Registry(t)
	for _, c := range []struct {
		method, target, accept string
		status                 int
		contentType            string
	}{
		{"GET", "/", "*/*", 200, "text/html"},
		{"HEAD", "/any/path", "", 200, "text/html"},
		{"GET", "/", "text/html, application/json", 200, "text/html"},
		{"GET", "/", "application/json, */*", 200, "application/json"},
		{"GET", "/?format=json", "text/html", 200, "application/json"},
		{"GET", "/?format=<b>", "", 400, "text/plain"},
		{"POST", "/", "", 405, "text/plain"},
		{"DELETE", "/?format=json", "", 405, "text/plain"},
	} {
		response := request(caches, c.method, c.target, c.accept)
		assert.Equal(t, c.status, response.Code, c)
		assert.Contains(t, response.Header().Get("Content-Type"), c.contentType, c)
		assert.NotContains(t, response.Body.String(), metricstest.Secret, c)
	}
}

func TestJSON(t *testing.T) {
	response := request(metricstest.Registry(t), "GET", "/?format=json", "")
	require.Equal(t, "no-store", response.Header().Get("Cache-Control"))
	users := gjson.Get(response.Body.String(), "users.local")
	require.Equal(t, "3", users.Get("cache_hits_total").Raw)
	require.Len(t, users.Get("cache_curve_hit_ratio").Map(), 5)
	require.Equal(t, "0.6", users.Get("cache_curve_hit_ratio.1").Raw)
}

func TestPagesOfUnusualRegistries(t *testing.T) {
	var caches metrics.Registry
	page := func() string {
		text := request(&caches, "GET", "/", "").Body.String()
		require.Contains(t, text, "</html>")
		require.NotRegexp(t, `NaN|Inf\b|ZgotmplZ|>-\d`, text)
		return text
	}
	require.Contains(t, page(), "No cache has been added")

	require.NoError(t, caches.AddQueue("alone", metricstest.Fixed[store.Stats]{Value: store.Stats{Queued: 5, Limit: 5, Failed: 1200}}))
	require.Contains(t, page(), "queue is full")
	require.Contains(t, page(), "1,200 went to OnFailure")

	for name, limit := range map[string]int64{"least": 1, "most": math.MaxInt64} {
		cache, err := winnow.New(winnow.Options[int, int]{MaxCost: limit, Cost: func(int, int) int64 { return 1 }, LiveCurve: true})
		require.NoError(t, err)
		require.NoError(t, caches.Add(name, cache))
		require.Contains(t, page(), "too few reads")
		for range 1000 {
			cache.Get(1)
		}
		require.Contains(t, page(), "Four times")
		caches.Remove(name)
	}
}

func TestInABrowser(t *testing.T) {
	handler := statspage.NewHandler(metricstest.Registry(t))
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		handler.ServeHTTP(w, r)
	}))
	defer server.Close()

	page := browsertest.Load(t, server.URL+"/debug/caches")
	assert.Empty(t, page.Console)
	assert.EqualValues(t, 1, requests.Load(), "the page needs nothing else")
	assert.NotContains(t, page.DOM, "<script")
	assert.NotContains(t, page.DOM, metricstest.Secret)
	assert.Equal(t, 3, strings.Count(page.DOM, "<h2>"))
	for _, want := range []string{
		"&lt;script&gt;console.log('ran')",
		"<h2>users</h2>",
		"<td>60.0%</td>",
		"Reads go to the origin for 1 of 8 partitions.",
	} {
		assert.Contains(t, page.DOM, want)
	}
}
