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
			workloads: mapTo(hitSets, func(set hitSet) string { return set.name }),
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

var serviceTraces = []recorded{
	{"ibm-docker", "services/ibm-docker.csv.zst", "csv", []int{1213, 12131}},
	{"mooncake-conv", "services/mooncake-conv.csv.zst", "csv", []int{1827, 18279}},
	{"movietweetings", "services/movietweetings.csv.zst", "csv", []int{126, 1261}},
	{"online-retail", "services/online-retail.csv.zst", "csv", []int{100, 407}},
	{"sec-edgar", "services/sec-edgar.csv.zst", "csv", []int{832, 8325}},
	{"thesios-file", "services/thesios-file.csv.zst", "csv", []int{460, 4603}},
	{"weka-agent-kv", "services/weka-agent-kv.csv.zst", "csv", []int{420, 4206}},
	{"wrccdc-dns", "services/wrccdc-dns.csv.zst", "csv", []int{100, 300}},
}

// hitSet is the rows of one table.
type hitSet struct {
	name string
	// The table's caption says what it is on, and the README what its rows are.
	on, rowsAre string
	measure     func(t *hitTable, out io.Writer)
}

var (
	withShapeSize = fmt.Sprint(", with a limit of ", shapeSize)
	hitSets       = []hitSet{
		{"traces", "public traces, by trace and limit", "pairs of public trace and size", fromFiles(publicTraces)},
		{"shapes", "generated workloads" + withShapeSize, "generated workloads", generated(traces.Shapes(), traces.Shape)},
		{"services", "traces from services, by trace and limit", "pairs of service trace and size", fromFiles(serviceTraces)},
		{
			"patterns", "patterns of writes, deletes and unfilled reads, after a warm-up" + withShapeSize,
			"patterns with writes and unfilled reads", generated(traces.Patterns(), traces.Pattern),
		},
	}
)

// traceFolder reads WINNOW_TRACES as the tests do: from the repository's root.
func traceFolder() string {
	folder := cmp.Or(os.Getenv("WINNOW_TRACES"), "../shared/traces")
	if filepath.IsAbs(folder) {
		return folder
	}
	return filepath.Join("..", folder)
}

func runHits(out io.Writer, s settings) {
	for _, set := range hitSets {
		if s.wants(set.name) {
			t := newHitTable("Percent of requests that hit, on "+set.on+".", s)
			set.measure(t, out)
			t.finish(out)
		}
	}
}

func fromFiles(files []recorded) func(*hitTable, io.Writer) {
	return func(t *hitTable, out io.Writer) {
		for _, trace := range files {
			reader, err := traces.Open([]string{filepath.Join(traceFolder(), trace.file)}, traces.Options{Format: trace.format})
			if err != nil {
				fmt.Fprintf(out, "\nLeft out %s: %v. Set WINNOW_TRACES; docs/traces.md says where to get it.\n", trace.name, err)
				continue
			}
			requests := readAll(reader)
			for _, size := range trace.sizes {
				t.measure(trace.label(size), requests, size)
			}
		}
	}
}

func generated(names []string, generate func(name string, capacity int, seed uint64) (*traces.Reader, error)) func(*hitTable, io.Writer) {
	return func(t *hitTable, _ io.Writer) {
		for _, name := range names {
			t.measure(name, readAll(must(generate(name, shapeSize, 1))), shapeSize)
		}
	}
}

func readAll(reader *traces.Reader) (requests []traces.Request) {
	defer reader.Close()
	batch := make([]traces.Request, 4096)
	for {
		n, err := reader.Read(batch)
		if errors.Is(err, io.EOF) {
			return requests
		}
		requests = append(requests, batch[:must(n, err)]...)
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

func (t *hitTable) measure(label string, requests []traces.Request, limit int) {
	r := compare(t.rounds, t.caches, func(_ context.Context, name string) tally { return replaySettled(name, requests, limit) })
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
// every Set and Delete, so that none gains by running over its limit.
func replaySettled(name string, requests []traces.Request, limit int) (counted tally) {
	c := open[uint64](name, config{limit: limit, eager: true})
	defer c.close()
	for _, r := range requests {
		write := r.Op == traces.Set
		if r.Op == traces.Get {
			_, hit := c.get(r.Key)
			write = !hit && !r.NoFill
			if !r.Uncounted {
				counted.addRead(hit)
			}
		}
		switch {
		case write:
			c.set(r.Key, 1)
			c.settle()
		case r.Op == traces.Delete:
			c.delete(r.Key)
			c.settle()
		}
	}
	return counted
}
