package main

import (
	"context"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

func TestEveryCacheHoldsWhatFillWrites(t *testing.T) {
	for _, name := range slices.Concat(mainPair, otherRivals, plainMap) {
		t.Run(name, func(t *testing.T) {
			holdsAll[uint64](t, name)
			holdsAll[string](t, name)
		})
	}
}

func holdsAll[K key](t *testing.T, name string) {
	const n = 40_000 // more than ristretto's buffer takes
	c := open[K](name, config{limit: 2 * n})
	defer c.close()
	c.fill(n)
	assert.Equal(t, n, c.len())
	assert.Equal(t, tally{requests: n, gets: n, hits: n}, c.readThrough(firstKeys[K](n)))
}

func TestEveryBoundedCacheGetsItsLimitAndTTL(t *testing.T) {
	for _, name := range slices.Concat(mainPair, otherRivals) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := open[uint64](name, config{limit: 1000})
			defer c.close()
			c.fill(5000)
			assert.InDelta(t, 1000, c.len(), 10)

			// The rivals share no fake clock.
			brief := open[uint64](name, config{limit: 1000, ttl: 10 * time.Millisecond})
			defer brief.close()
			brief.fill(1)
			assert.Eventually(t, func() bool {
				_, ok := brief.get(keyOf[uint64](0))
				return !ok
			}, 10*time.Second, 10*time.Millisecond)
		})
	}
}

func TestMissesAndDroppedWritesAreCounted(t *testing.T) {
	lossy := cache[uint64]{
		get: func(k uint64) (uint64, bool) { return 0, k < 4 },
		set: func(k, _ uint64) bool { return k < 6 },
	}
	keys := []uint64{0, 1, 2, 3, 4, 5, 6, 7}
	assert.Equal(t, tally{requests: 8, gets: 8, hits: 4, sets: 4, dropped: 2}, lossy.readThrough(keys))
	assert.Equal(t, tally{requests: 8, gets: 6, hits: 3, sets: 5, dropped: 2}, lossy.mixed(keys))
}

func TestMissWorkloadsFillNothing(t *testing.T) {
	c := open[uint64](lruName, config{limit: 100})
	c.fill(32)
	keys := firstKeys[uint64](64)
	assert.Equal(t, tally{requests: 64, gets: 64}, missAll(c, keys))
	assert.Equal(t, 32, c.len())
	assert.Equal(t, tally{requests: 64, gets: 60, sets: 4}, missAndWrite(c, keys))
	assert.Equal(t, 34, c.len())
}

func TestEveryCacheReplaysWritesDeletesAndUnfilledReads(t *testing.T) {
	requests := []traces.Request{
		{Key: 1, NoFill: true}, {Key: 1}, {Key: 1, Uncounted: true}, {Key: 1},
		{Key: 2, Op: traces.Set}, {Key: 2}, {Key: 2, Op: traces.Delete}, {Key: 2},
	}
	for _, name := range slices.Concat(mainPair, otherRivals) {
		assert.Equal(t, tally{requests: 5, gets: 5, hits: 2}, replaySettled(name, requests, 100), name)
	}
}

func TestZipfFollowsItsLaw(t *testing.T) {
	const n, draws = 50, 500_000
	var counts [n]float64
	next := zipf(n)
	for range draws {
		counts[next()]++
	}
	var sum float64
	for rank := range n {
		sum += math.Pow(float64(rank+1), -zipfExponent)
	}
	for rank, got := range counts {
		want := draws * math.Pow(float64(rank+1), -zipfExponent) / sum
		assert.InDelta(t, want, got, 4*math.Sqrt(want), "rank %d", rank)
	}
}

func TestHistogramQuantiles(t *testing.T) {
	var fast, all histogram
	for i := range time.Duration(9999) {
		fast.record(i + 1)
	}
	all.record(time.Second)
	all.merge(&fast)
	assert.InEpsilon(t, 5000, int(all.quantile(0.5)), 0.032)
	assert.InEpsilon(t, 9990, int(all.quantile(0.999)), 0.032)
	assert.Equal(t, time.Second, all.quantile(1))
}

func TestRoundsAreInterleaved(t *testing.T) {
	var order string
	r := compare(3, []string{"a", "b"}, func(_ context.Context, c string) float64 {
		order += c
		return []float64{10, 5, 1, 3, 800, 200}[len(order)-1]
	})
	itself := func(v float64) float64 { return v }
	assert.Equal(t, "abbaab", order)
	assert.InDelta(t, 10, r.median("a", itself), 0)
	assert.InDelta(t, 3, r.ratio("a", "b", itself), 0)
	assert.True(t, math.IsNaN(r.ratio("a", "absent", itself)))
}

func TestTableIsMarkdown(t *testing.T) {
	tab := newTable("Caption.", []string{"one", "other"})
	tab.row("read", "%.1f", func(c string) []float64 { return map[string][]float64{"one": {1, 2}, "other": {math.NaN()}}[c] })
	tab.rowOfOne("blank", "%.1f", func(string) float64 { return math.NaN() })
	var out strings.Builder
	tab.print(&out)
	assert.Equal(t, `
Caption.

| workload |      one |
| -------- | -------: |
| read     | 1.0, 2.0 |
`, out.String())
}

func TestSectionsPrintTheirTables(t *testing.T) {
	for args, want := range map[string]string{
		"-workloads string":                 `\| string +\| +\d+\.\d\d \|\n`,
		"-workloads same-string":            `\| same-string +\| +\d+\.\d\d \|\n`,
		"patterns -workloads hand-off-near": `\| hand-off-near +\| +100\.00 \| +\d+\.\d\d \|\n`,
		"stats -workloads read":             `\| read +\| +\d+\.\d \| +\d+\.\d \|`,
		"load -workloads hit":               `\| hit, cancellable context +\| +\d+\.\d\d \|\n`,
	} {
		var out strings.Builder
		require.NoError(t, run(strings.Fields("-caches winnow,otter -goroutines 2 -rounds 1 -duration 1ms "+args), &out, io.Discard))
		assert.Regexp(t, want, out.String())
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"sped":                `unknown section "sped": choose from `,
		"gc load":             `unexpected "load"`,
		"-workloads raed":     `unknown speed workload "raed": choose from read,`,
		"load -caches theine": `unknown load cache "theine": choose from winnow, otter`,
		"-caches otter,otter": `"otter" is named twice`,
		"-goroutines 1,0":     `"0" is not a whole number above zero`,
		"-duration 0s":        "must be above zero",
	} {
		assert.ErrorContains(t, run(strings.Fields(args), io.Discard, io.Discard), want)
	}
}
