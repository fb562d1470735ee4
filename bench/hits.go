package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

const (
	lruName   = "golang-lru"
	shapeSize = 5000

	meanRow  = "mean"
	worstRow = "worst row, against LRU"

	replayMethod = "Each cache starts empty, and finishes its upkeep after every write, so that none gains by running over its limit. " +
		"otter is given its size up front, which is its best setting. golang-lru is exact LRU, so it runs once."
)

func init() {
	registerHits("services", "hit ratios on traces from services",
		"Each [trace](traces.md#public-traces) is replayed with room for about 1% and 10% of its keys, and for at least 100. "+
			"A miss is followed by a Set. "+replayMethod,
		recorded(testtraces.ServiceRows()))
	registerHits("patterns", "hit ratios on common patterns of calls",
		fmt.Sprintf("The [patterns](traces.md#patterns) are generated. They include writes, deletes and misses that nobody fills. "+
			"The limit is %d entries, and the first fifth of each pattern is not counted. %s", shapeSize, replayMethod),
		generated(traces.Patterns(), traces.Pattern))
	registerHits("suite", "hit ratios on the classic public traces",
		"Most of these [traces](traces.md#public-traces) come from storage systems and databases. `loop` and `gli` are loops, "+
			"on which LRU hits little or nothing, and they make up much of the lead in the mean. A miss is followed by a Set. "+replayMethod,
		recorded(testtraces.SuiteRows()))
	registerHits("shapes", "hit ratios on workloads that are hard on adaptive caches",
		fmt.Sprintf("The [shapes](traces.md#generators) are generated. The limit is %d entries, and a miss is followed by a Set. %s", shapeSize, replayMethod),
		generated(traces.Shapes(), traces.Shape))
}

// replayed is a sequence of requests, and the limits at which it is replayed.
type replayed struct {
	name   string
	file   string // empty if it is generated
	limits []int
	read   func() []traces.Request
}

func (r replayed) label(limit int) string {
	if r.file == "" {
		return r.name
	}
	return fmt.Sprint(r.name, " at ", limit)
}

func recorded(rows []testtraces.Row) (all []replayed) {
	for _, row := range rows {
		if len(all) == 0 || all[len(all)-1].file != row.Name {
			all = append(all, replayed{name: traceName(row.Name), file: row.Name, read: func() []traces.Request {
				return readTrace(row.Name, row.Format)
			}})
		}
		last := &all[len(all)-1]
		last.limits = append(last.limits, row.Size)
	}
	return all
}

func generated(names []string, generate func(name string, capacity int, seed uint64) (*traces.Reader, error)) []replayed {
	return mapTo(names, func(name string) replayed {
		return replayed{name: name, limits: []int{shapeSize}, read: func() []traces.Request {
			return readAll(must(generate(name, shapeSize, 1)))
		}}
	})
}

func namesOf(all []replayed) []string { return mapTo(all, func(r replayed) string { return r.name }) }

func filesOf(all []replayed) []string {
	return without(mapTo(all, func(r replayed) string { return r.file }), []string{""})
}

func traceName(file string) string {
	name, _, _ := strings.Cut(path.Base(file), ".")
	return name
}

func readTrace(file, format string) []traces.Request {
	return readAll(must(traces.Open([]string{must(testtraces.Locate(file))}, traces.Options{Format: format})))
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

func registerHits(name, about, method string, workloads []replayed) {
	register(section{
		name: name, about: about, method: method, traces: filesOf(workloads),
		defaults:   settings{workloads: namesOf(workloads), caches: []string{"winnow", baseline, lruName}, rounds: 3},
		moreCaches: []string{"theine", "ristretto"},
		run: func(out io.Writer, s settings) {
			t := hitTable{newTable("Percent of reads that hit.", s.caches), map[string][]float64{}}
			for _, w := range workloads {
				if !s.wants(w.name) {
					continue
				}
				requests := w.read()
				for _, limit := range w.limits {
					t.add(w.label(limit), replayEach(s, requests, limit))
				}
			}
			t.summarize()
			t.print(out)
		},
	})
}

func replayEach(s settings, requests []traces.Request, limit int) results[string, tally] {
	trial := func(_ context.Context, name string) tally { return replaySettled(name, requests, limit) }
	r := compare(s.rounds, without(s.caches, []string{lruName}), trial)
	if slices.Contains(s.caches, lruName) {
		r[lruName] = []tally{replaySettled(lruName, requests, limit)}
	}
	return r
}

type hitTable struct {
	*table
	percents map[string][]float64 // by cache, one for each row
}

// add marks Winnow's figure if it cannot be told from the best of the others.
func (t hitTable) add(label string, r results[string, tally]) {
	hits := func(c string) estimate { return estimateOf(r.figures(c, tally.hitPercent)) }
	t.textRow(label, func(c string) []string {
		t.percents[c] = append(t.percents[c], hits(c).value)
		best := noRival
		if c == "winnow" {
			for _, other := range without(t.caches, []string{c}) {
				if math.IsNaN(best.value) || hits(other).value > best.value {
					best = hits(other)
				}
			}
		}
		return []string{hits(c).text("%.2f", best)}
	})
}

func (t hitTable) summarize() {
	t.rowOfOne(meanRow, "%.2f", func(c string) float64 { return mean(t.percents[c]) })
	t.rowOfOne(worstRow, "%+.2f", func(c string) float64 {
		lru := t.percents[lruName]
		if lru == nil || c == lruName {
			return math.NaN()
		}
		worst := math.Inf(1)
		for i, percent := range t.percents[c] {
			worst = min(worst, percent-lru[i])
		}
		return worst
	})
}

// replaySettled starts cold, and lets the cache finish its maintenance after
// every Set and Delete, so that none gains by running over its limit.
func replaySettled(name string, requests []traces.Request, limit int) tally {
	c := open[uint64](name, config{limit: limit, eager: true})
	defer c.close()
	return drive(c, requests)
}

func drive(c cache[uint64], requests []traces.Request) (counted tally) {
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
