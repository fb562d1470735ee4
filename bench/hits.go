package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/winnow/winnow/traces"
)

func init() {
	register(section{
		name:  "hits",
		about: "hit ratios",
		defaults: settings{
			workloads: []string{"traces", "shapes"},
			caches:    []string{"winnow", baseline, lruName},
			rounds:    3,
		},
		moreCaches: []string{"theine", "ristretto"},
		run:        runHits,
	})
}

const (
	lruName   = "golang-lru"
	shapeSize = 5000
	worstRow  = "worst against LRU"
)

// recorded is a public trace, and the sizes at which it is replayed.
// docs/traces.md says where each can be had.
type recorded struct {
	name, file, format string
	sizes              []int
}

func (r recorded) label(size int) string { return fmt.Sprint(r.name, " at ", size) }

var publicTraces = []recorded{
	{"OLTP", "OLTP.lis.zst", "arc", []int{1000, 5000, 15000}},
	{"P3", "P3.lis.zst", "arc", []int{16384, 65536, 262144}},
	{"scarab", "scarab-recs.trace.xz", "scarab", []int{2500, 10000, 50000}},
	{"web07", "web07.trace.xz", "cache2k", []int{300, 1200, 3000}},
	{"orm-busy", "orm-busy.trace.xz", "cache2k", []int{625, 2500, 10000}},
	{"corda", "trace_vaultservice.gz", "corda", []int{512, 4096}},
	{"cloudPhysics", "cloudPhysicsIO.txt", "keys", []int{1000, 5000, 15000}},
	{"request", "request.trace.xz", "lrb", []int{500, 5000}},
	{"gli", "gli.trace.gz", "lirs", []int{500, 1000, 1500}},
	{"loop", "loop.trace.gz", "lirs", []int{250, 500, 750}},
	{"multi2", "multi2.trace.gz", "lirs", []int{600, 1800, 3000}},
	{"sprite", "sprite.trace.gz", "lirs", []int{200, 500, 1000}},
	{"2_pools", "2_pools.trace.gz", "lirs", []int{200, 1000}},
	{"cpp", "cpp.trace.gz", "lirs", []int{100, 300}},
}

// traceFolder reads WINNOW_TRACES as the tests do: from the repository's root.
func traceFolder() string {
	folder := cmp.Or(os.Getenv("WINNOW_TRACES"), "../shared/traces")
	if filepath.IsAbs(folder) {
		return folder
	}
	return filepath.Join("..", folder)
}

func runHits(out io.Writer, s settings) {
	if s.wants("traces") {
		t := newHitTable("Percent of requests that hit, on public traces, by trace and limit.", s)
		for _, trace := range publicTraces {
			reader, err := traces.Open([]string{filepath.Join(traceFolder(), trace.file)}, traces.Options{Format: trace.format})
			if err != nil {
				fmt.Fprintf(out, "\nLeft out %s: %v. Set WINNOW_TRACES; docs/traces.md says where to get it.\n", trace.name, err)
				continue
			}
			keys := readKeys(reader)
			for _, size := range trace.sizes {
				t.measure(trace.label(size), keys, size)
			}
		}
		t.finish(out)
	}
	if s.wants("shapes") {
		t := newHitTable(fmt.Sprintf("Percent of requests that hit, on generated workloads, with a limit of %d.", shapeSize), s)
		for _, name := range traces.Shapes() {
			t.measure(name, readKeys(must(traces.Shape(name, shapeSize, 1))), shapeSize)
		}
		t.finish(out)
	}
}

func readKeys(reader *traces.Reader) (keys []uint64) {
	defer reader.Close()
	batch := make([]traces.Request, 4096)
	for {
		n, err := reader.Read(batch)
		if errors.Is(err, io.EOF) {
			return keys
		}
		for _, request := range batch[:must(n, err)] {
			keys = append(keys, request.Key)
		}
	}
}

type hitTable struct {
	*table
	rounds   int
	percents map[string][]float64
}

func newHitTable(caption string, s settings) *hitTable {
	return &hitTable{newTable(caption, s.caches), s.rounds, map[string][]float64{}}
}

func (t *hitTable) measure(label string, keys []uint64, limit int) {
	r := compare(t.rounds, t.caches, func(_ context.Context, name string) tally { return replaySettled(name, keys, limit) })
	t.rowOfOne(label, "%.2f", func(c string) float64 {
		percent := r.median(c, tally.hitPercent)
		t.percents[c] = append(t.percents[c], percent)
		return percent
	})
}

func (t *hitTable) finish(out io.Writer) {
	if len(t.rows) == 0 {
		return
	}
	t.rowOfOne("mean", "%.2f", func(c string) (mean float64) {
		for _, percent := range t.percents[c] {
			mean += percent / float64(len(t.percents[c]))
		}
		return mean
	})
	if lru := t.percents[lruName]; lru != nil {
		t.rowOfOne(worstRow, "%+.2f", func(c string) float64 {
			gains := slices.Clone(t.percents[c])
			for i := range gains {
				gains[i] -= lru[i]
			}
			return slices.Min(gains)
		})
	}
	t.print(out)
}

// replaySettled starts cold, and lets the cache finish its maintenance after
// every Set, so that none gains by running over its limit.
func replaySettled(name string, keys []uint64, limit int) tally {
	c := open[uint64](name, config{limit: limit, eager: true})
	defer c.close()
	set := c.set
	c.set = func(key, value uint64) bool {
		defer c.settle()
		return set(key, value)
	}
	return c.readThrough(keys)
}
