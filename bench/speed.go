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
		method: "The [workloads](../bench/README.md#workloads) follow Zipf's law. Each trial has a new cache, which is filled and warmed " +
			"before the clock starts. Work that a cache puts off until later is timed too.",
		defaults: settings{
			workloads:  []string{"read", "string", "same-string", "mixed", "evict", "miss", "miss-write", serviceName, "ttl", "memory"},
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     9,
			duration:   150 * time.Millisecond,
		},
		moreCaches: slices.Concat(otherRivals, plainMap),
		run:        runSpeed,
	})
	register(section{
		name:   "rivals",
		about:  "the other Go caches",
		method: "These are workloads of `speed`. `xsync.Map` has no limit and no expiry, and shows what a lookup alone costs.",
		defaults: settings{
			workloads:  []string{"read", "string", "mixed", "evict", "memory"},
			caches:     slices.Concat([]string{"winnow"}, otherRivals, plainMap),
			goroutines: []int{1, 2},
			rounds:     3,
			duration:   150 * time.Millisecond,
		},
		run: func(out io.Writer, s settings) {
			r := newSpeedReport(s)
			r.base, r.ratios.caption = "winnow", "Speed as a multiple of Winnow's, so over 1 is faster than Winnow. "+s.goroutineNote()
			r.measure()
			r.ratios.print(out)
			r.outcomes.print(out)
			r.memory.print(out)
		},
	})
}

func runSpeed(out io.Writer, s settings) {
	r := newSpeedReport(s)
	r.measure()
	r.print(out)
}

func (r *speedReport) measure() {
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
}

// speedReport gathers the tables of a section that measures throughput.
type speedReport struct {
	settings
	base                            string // of the ratios
	ratios, rates, outcomes, memory *table
}

func newSpeedReport(s settings) *speedReport {
	return &speedReport{
		settings: s,
		base:     baseline,
		ratios:   newTable("Speed as a multiple of "+baseline+"'s. "+s.goroutineNote(), s.caches),
		rates:    newTable("Millions of requests a second. A miss and the Set that follows are one request.", s.caches),
		outcomes: newTable("What those requests achieved. Unless shown, every Get hit and no Set was dropped.", s.caches),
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
	ratioRow(r.ratios, name, all, r.base, tally.millionsPerSecond)
	r.rates.row(name, "%.1f", func(c string) []float64 { return all.medians(c, tally.millionsPerSecond) })
	if all.anyTrial(func(t tally) bool { return t.hits < t.gets }) {
		r.outcomes.row(name+": hits", "%.1f%%", func(c string) []float64 { return all.medians(c, tally.hitPercent) })
	}
	if all.anyTrial(func(t tally) bool { return t.dropped > 0 }) {
		r.outcomes.row(name+": Sets dropped", "%.1f%%", func(c string) []float64 { return all.medians(c, tally.droppedPercent) })
	}
}

func (r *speedReport) print(out io.Writer) {
	for _, t := range []*table{r.ratios, r.rates, r.outcomes, r.memory} {
		t.print(out)
	}
}
