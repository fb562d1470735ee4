package fills_test

import (
	"encoding/csv"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator/command"
	"github.com/winnow/winnow/traces"
)

// serve runs a service that fills its misses, and returns its hit ratio. It makes
// too few calls for the ring to drop any.
func serve(t *testing.T, o options, recordTo string) float64 {
	zipf, err := traces.Zipf(50_000, 10_000, 0.9, 1)
	require.NoError(t, err)
	clock := winnow.NewFakeClock()
	o.Stats, o.Clock = true, clock
	c, err := winnow.New(o)
	require.NoError(t, err)
	defer c.Close()
	r, err := c.RecordFile(recordTo, winnow.RecordOptions{})
	require.NoError(t, err)
	for i, key := range testtraces.ReadKeys(t, zipf) {
		if i%50 == 0 {
			c.Delete(key)
			clock.Advance(time.Second)
		} else if _, ok := c.Get(key); !ok {
			require.NoError(t, c.Set(key, struct{}{}))
		}
	}
	require.NoError(t, r.Stop())
	return c.Stats().HitRatio()
}

func simulate(t *testing.T, args ...string) string {
	var out, warnings strings.Builder
	require.Zero(t, command.Run(t.Context(), append([]string{"simulate"}, args...), &out, &warnings), warnings.String())
	assert.Empty(t, warnings.String())
	return out.String()
}

func TestARecordingPredictsOtherSizes(t *testing.T) {
	for name, sized := range map[string]func(n int) (options, string){
		"count": func(n int) (options, string) { return options{MaxEntries: n}, strconv.Itoa(n) },
		"TTL":   func(n int) (options, string) { return options{MaxEntries: n, TTL: time.Minute}, strconv.Itoa(n) },
		"cost": func(n int) (options, string) {
			return options{MaxCost: int64(100 * n), Cost: func(key uint64, _ struct{}) int64 { return int64(1 + key%200) }}, strconv.Itoa(100*n) + "B"
		},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "trace")
			recordedAt, _ := sized(500)
			serve(t, recordedAt, path)
			assert.Contains(t, simulate(t, path), "winnow", "with no flags")

			for _, n := range []int{125, 500, 4000} {
				o, size := sized(n)
				table, err := csv.NewReader(strings.NewReader(simulate(t, path, "--policy", "winnow", "--size", size, "--output", "csv"))).ReadAll()
				require.NoError(t, err)
				require.Equal(t, "49000", table[1][slices.Index(table[0], "requests")])
				hits, err := strconv.ParseFloat(table[1][slices.Index(table[0], "hits")], 64)
				require.NoError(t, err)
				assert.InDelta(t, serve(t, o, path+"-unused"), hits/49_000, 0.015, size)
			}
		})
	}
}
