//go:build !race

package footprint

import (
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"net/url"
	"regexp"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSizeClassesAreTheRuntimes(t *testing.T) {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs-by-size:bytes"}}
	metrics.Read(sample)
	bounds := sample[0].Value.Float64Histogram().Buckets
	var classes []uint16
	for _, bound := range bounds[1 : len(bounds)-1] {
		classes = append(classes, uint16(bound-1))
	}
	assert.Equal(t, classes, sizeClasses[:])
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// agrees makes about 2 MB of values, and compares their measure with the heap's growth.
func agrees[T any](t *testing.T, name string, within float64, build func(i int) T) {
	t.Run(name, func(t *testing.T) {
		meter := NewMeter[T](func(d Doubt) { t.Errorf("%s %s", d.Place, d.Problem) })
		first := build(1000)
		values := make([]T, max(4, 2<<20/meter.Measure(&first, 0, TooLarge)))
		before, measured := liveHeap(), int64(0)
		for i := range values {
			values[i] = build(1000 + i)
			measured += meter.Measure(&values[i], uint32(i)<<8, TooLarge)
		}
		assert.InEpsilon(t, liveHeap()-before, measured, within)
		runtime.KeepAlive(values)
	})
}

func filled[K comparable, V any](n int, entry func(i int) (K, V)) func(int) map[K]V {
	return func(int) map[K]V {
		m := map[K]V{}
		for i := range n {
			key, value := entry(i)
			m[key] = value
		}
		return m
	}
}

func TestAgreesWithTheLiveHeap(t *testing.T) {
	const exact, near = 0.02, 0.1
	for _, n := range []int{17, 100, 513, 5000, 32761, 40000} {
		agrees(t, fmt.Sprint("bytes ", n), exact, func(int) []byte { return make([]byte, 1, n) })
	}
	for _, n := range []int{64, 128, 4096} {
		agrees(t, fmt.Sprint("pointers ", n), exact, func(int) []*int { return make([]*int, n) })
	}
	for _, n := range []int{0, 1, 8, 9, 14, 15, 100, 896, 1100, 5000} {
		agrees(t, fmt.Sprint("map ", n), exact, filled(n, func(i int) (int, int) { return i, i }))
	}
	agrees(t, "set", exact, filled(50, func(i int) (int64, struct{}) { return int64(i), struct{}{} }))
	agrees(t, "map of large elements", exact, filled(20, func(i int) (int32, [200]byte) { return int32(i), [200]byte{} }))
	agrees(t, "map of slices", exact, filled(20, func(i int) (string, []int) { return fmt.Sprintf("%020d", i), make([]int, i+2) }))
	agrees(t, "boxes", exact, func(i int) []any {
		return []any{i, float64(i), true, 7, "literal", [3]int{i}, &i, struct{ p *int }{&i}}
	})
	agrees(t, "error", near, func(i int) error { return fmt.Errorf("row %d: %w", i, http.ErrNoCookie) })
	agrees(t, "big.Int", exact, func(i int) *big.Int { return new(big.Int).Lsh(big.NewInt(int64(i)), 500) })
	agrees(t, "header", near, func(i int) http.Header {
		h := http.Header{}
		h.Set("Content-Type", "text/html")
		h.Set("Etag", fmt.Sprintf("%032x", i))
		return h
	})
	agrees(t, "URL", near, func(i int) *url.URL {
		u, _ := url.Parse("https://example.com/articles/" + strconv.Itoa(i) + "?page=2")
		return u
	})
	agrees(t, "regexp", 0.25, func(i int) *regexp.Regexp { return regexp.MustCompile(fmt.Sprintf(`^/users/%d/(\w+)/[a-f0-9]{8}$`, i)) })
	agrees(t, "JSON", near, func(i int) (v any) {
		const text = `{"id":%d,"name":"customer %[1]d","active":true,"scores":[1.5,2.5,%[1]d],"address":{"street":"%[1]d Long Street","zip":"12345"},"note":null}`
		require.NoError(t, json.Unmarshal(fmt.Appendf(nil, text, i), &v))
		return v
	})

	type item struct {
		name string
		at   time.Time
	}
	type indexed struct {
		first  *item
		items  []item
		byName map[string]*item
	}
	agrees(t, "pointers into a slice", exact, func(int) indexed {
		x := indexed{items: make([]item, 20), byName: map[string]*item{}}
		for i := range x.items {
			x.items[i] = item{strings.Repeat("n", 100+i), time.Now()}
			x.byName["abcdefghijklmnopqrstuvwxyz"[i:]] = &x.items[i]
		}
		x.first = &x.items[3]
		return x
	})
}

func TestMeasuringAllocatesNothing(t *testing.T) {
	type value struct {
		name   string
		next   *value
		counts map[string]int
		extra  any
	}
	meter := NewMeter[value](nil)
	next, counts := &value{extra: []any{1.5, "x"}}, map[string]int{"a": 1}
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		meter.Measure(&value{name: "n", next: next, counts: counts}, 0, TooLarge)
	}))
}
