package winnowprom_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
)

// query is PromQL, and the labels that the dashboard reads from its result.
type query struct {
	expr   string
	labels []string
}

var (
	legendLabel = regexp.MustCompile(`\{\{(\w+)\}\}`)
	labelValues = regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)
	sampleLine  = regexp.MustCompile(`(?m)^(\w+)\{(.*)\} (\S+)$`)
)

// queriesOfTheDashboard returns those of its panels and of its variables.
func queriesOfTheDashboard(t *testing.T) (queries []query) {
	text, err := os.ReadFile("dashboard.json")
	require.NoError(t, err)
	require.True(t, json.Valid(text))
	for _, target := range gjson.GetBytes(text, "panels.#.targets|@flatten").Array() {
		q := query{expr: target.Get("expr").String()}
		for _, match := range legendLabel.FindAllStringSubmatch(target.Get("legendFormat").String(), -1) {
			q.labels = append(q.labels, match[1])
		}
		require.NotEmpty(t, q.labels, "the legend of %s names no cache", q.expr)
		queries = append(queries, q)
	}
	require.NotEmpty(t, queries)
	require.Len(t, queries, strings.Count(string(text), `"expr"`), "a query is in a place that this test does not read")
	for _, variable := range gjson.GetBytes(text, `templating.list.#(type=="query")#.query`).Array() {
		match := labelValues.FindStringSubmatch(variable.String())
		require.NotNil(t, match, variable)
		queries = append(queries, query{match[1], match[2:]})
	}
	return queries
}

// seriesOf turns a scrape into ten minutes of input for promtool. The counters grow
// each minute by as much as they have so far, and the gauges stay.
func seriesOf(scraped string) string {
	var series strings.Builder
	for _, match := range sampleLine.FindAllStringSubmatch(scraped, -1) {
		name, labels, value := match[1], match[2], match[3]
		values := "0+" + value + "x10"
		if strings.Contains(scraped, "# TYPE "+name+" gauge\n") {
			values = value + "+0x10"
		}
		fmt.Fprintf(&series, "      - {series: %q, values: %q}\n", name+`{job="api",instance="a",`+labels+"}", values)
	}
	return series.String()
}

func addAFullCache(t *testing.T, caches *metrics.Registry) {
	full, err := winnow.New(winnow.Options[int, int]{MaxEntries: 10, Stats: true, TrackAge: true})
	require.NoError(t, err)
	t.Cleanup(func() { full.Close() })
	for key := range 100 {
		require.NoError(t, full.Set(key, key))
	}
	full.CleanUp()
	require.NoError(t, caches.Add("full", full))
}

// Prometheus's own engine runs each query over what the collector exposes.
func TestEachQueryOfTheDashboardFindsData(t *testing.T) {
	rules := "tests:\n"
	for prefix, typed := range map[string]string{"": "", "shop": "shop_"} {
		caches := metricstest.Registry(t)
		caches.Prefix = prefix
		addAFullCache(t, caches)
		rules += "  - interval: 1m\n    input_series:\n" + seriesOf(scrape(t, caches)) + "    promql_expr_test:\n"

		variables := strings.NewReplacer("${prefix}", typed, "$job", "api", "$cache", ".*", "$__rate_interval", "5m")
		for _, q := range queriesOfTheDashboard(t) {
			for _, label := range q.labels {
				// The comparison drops NaN, and "unless" drops the series that lack the label.
				expr := fmt.Sprintf("group((%s) >= 0 unless on (%s) vector(1))", variables.Replace(q.expr), label)
				rules += fmt.Sprintf("      - {expr: %q, eval_time: 10m, exp_samples: [{labels: '{}', value: 1}]}\n", expr)
			}
		}
	}
	path := filepath.Join(t.TempDir(), "dashboard_test.yml")
	require.NoError(t, os.WriteFile(path, []byte(rules), 0o600))
	promtool(t, "", "test", "rules", path)
}
