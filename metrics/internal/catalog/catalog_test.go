package catalog_test

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

func ExampleMetric_PrometheusName() {
	fmt.Println(catalog.Metrics[0].Name, catalog.Metrics[0].PrometheusName())
	// Output: cache.hits cache_hits_total
}

// A statistic that is added later fails this until the table has a row for it.
func TestEveryStatisticIsExported(t *testing.T) {
	r := metrics.Reading{Name: "c", Local: &winnow.Stats{Limit: 1}, Redis: &tierstats.Redis{}, Queue: &store.Stats{}}
	for _, stats := range []reflect.Value{reflect.ValueOf(r.Local), reflect.ValueOf(r.Redis), reflect.ValueOf(r.Queue)} {
		for i := range stats.Elem().NumField() {
			field, value := stats.Elem().Type().Field(i), stats.Elem().Field(i)
			before := catalog.JSON([]metrics.Reading{r})
			switch p := value.Addr().Interface().(type) {
			case *bool:
				continue
			case *winnow.Durations:
				p.Count++
			case *winnow.Ages:
				p.Count++
			case *map[winnow.Cause]uint64:
				*p = map[winnow.Cause]uint64{winnow.Expired: 1}
			case *[]winnow.CurvePoint:
				*p = make([]winnow.CurvePoint, len(catalog.Scales))
			case *uint64:
				*p = 7
			case *float64:
				*p = 7
			default:
				value.SetInt(7)
			}
			assert.NotEqual(t, string(before), string(catalog.JSON([]metrics.Reading{r})), "%s.%s", stats.Type(), field.Name)
		}
	}
}

func TestTheScalesAreThoseOfTheCurve(t *testing.T) {
	cache, err := winnow.New(winnow.Options[int, int]{MaxEntries: 1000, LiveCurve: true})
	require.NoError(t, err)
	var scales []string
	for _, point := range cache.Stats().Curve {
		scales = append(scales, fmt.Sprint(float64(point.Limit)/1000))
	}
	require.Equal(t, catalog.Scales[:], scales)
}

func TestTheManualListsEveryMetric(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/metrics.md")
	require.NoError(t, err)
	readings := metricstest.Registry(t).Read()
	var table strings.Builder
	for _, m := range catalog.Metrics {
		var tiers []string
		for _, s := range m.Samples(readings...) {
			tiers = append(tiers, s.Tier)
		}
		slices.Sort(tiers)
		fmt.Fprintf(&table, "| `%s` | `%s` | %s | %s | %s |\n", m.PrometheusName(), m.Name, m.Kind, strings.Join(slices.Compact(tiers), ", "), m.Help)
	}
	if !strings.Contains(strings.ReplaceAll(string(manual), "\r", ""), table.String()) {
		t.Errorf("docs/metrics.md should have these rows:\n%s", &table)
	}
}
