package main

import (
	"context"
	"io"
	"slices"
	"time"
)

func init() {
	register(section{
		name:  "speed",
		about: "throughput and memory",
		defaults: settings{
			workloads:  []string{"read", "string", "same-string", "mixed", "evict", "miss", "miss-write", "service", "ttl", "memory"},
			caches:     slices.Concat(mainPair, otherRivals, plainMap),
			goroutines: []int{1, 2},
			rounds:     9,
			duration:   150 * time.Millisecond,
		},
		run: runSpeed,
	})
}

func runSpeed(out io.Writer, s settings) {
	r := newSpeedReport(s)
	readWorkload.addTo(r)
	stringWorkload.addTo(r)
	r.addSameString()
	mixedWorkload.addTo(r)
	evictWorkload.addTo(r)
	missWorkload.addTo(r)
	missWriteWorkload.addTo(r)
	r.addService()
	ttlWorkload.addTo(r)
	r.addMemory(1_000_000)
	r.print(out)
}

// speedReport gathers the tables of a section that measures throughput.
type speedReport struct {
	settings
	ratios, rates, outcomes, noise, memory *table
}

func newSpeedReport(s settings) *speedReport {
	return &speedReport{
		settings: s,
		ratios:   newTable("Ratio to "+baseline+": higher is better, except for memory. "+s.goroutineNote(), s.caches),
		rates:    newTable("Millions of requests a second. A miss and the Set that follows are one request.", s.caches),
		outcomes: newTable("What those requests achieved. Unless shown, every Get hit and no Set was dropped.", s.caches),
		noise:    newTable("Noise: half the range of the rounds.", s.caches),
		memory:   newTable("Bytes of live heap for each entry held, after twice as many Sets as fit.", s.caches),
	}
}

// addTo measures the workload, if it was asked for.
func (w workload[K]) addTo(r *speedReport) {
	if !r.wants(w.name) {
		return
	}
	caches, keys := r.caches, w.draw()
	if w.evicts() || w.ttl > 0 {
		caches = bounded(caches)
	}
	r.add(w.name, compareEach(r.settings, caches, func(ctx context.Context, name string, goroutines int) tally {
		return w.trial(ctx, name, keys, goroutines, r.duration)
	}))
}

// addSameString measures reads with the very strings that were stored, if it
// was asked for. A cache that keeps the caller's string can then skip comparing
// the bytes. Its only warm-up is one read of each key.
func (r *speedReport) addSameString() {
	const name = "same-string"
	if !r.wants(name) {
		return
	}
	w := stringWorkload
	stored, nextRank := firstKeys[string](w.keys), zipf(w.keys)
	keys := make([]string, w.requests)
	for i := range keys {
		keys[i] = stored[nextRank()]
	}
	r.add(name, compareEach(r.settings, r.caches, func(ctx context.Context, name string, goroutines int) tally {
		c, requests := open[string](name, w.config), &stream[string]{keys: keys}
		defer c.close()
		c.fillWith(len(stored), func(rank uint64) string { return stored[rank] })
		c.readThrough(stored)
		c.settle()
		return requests.timed(ctx, w.players(c, goroutines), r.duration, c.settle)
	}))
}

func (r *speedReport) add(name string, all series[string, tally]) {
	r.ratios.row(name, "%.2f", func(c string) []float64 { return all.ratios(c, baseline, tally.millionsPerSecond) })
	r.rates.row(name, "%.1f", func(c string) []float64 { return all.medians(c, tally.millionsPerSecond) })
	r.noise.row(name, "%.0f%%", func(c string) []float64 { return all.spreads(c, tally.millionsPerSecond) })
	if all.anyTrial(func(t tally) bool { return t.hits < t.gets }) {
		r.outcomes.row(name+": hits", "%.1f%%", func(c string) []float64 { return all.medians(c, tally.hitPercent) })
	}
	if all.anyTrial(func(t tally) bool { return t.dropped > 0 }) {
		r.outcomes.row(name+": Sets dropped", "%.1f%%", func(c string) []float64 { return all.medians(c, tally.droppedPercent) })
	}
}

func (r *speedReport) print(out io.Writer) {
	for _, t := range []*table{r.ratios, r.rates, r.outcomes, r.memory, r.noise} {
		t.print(out)
	}
}
