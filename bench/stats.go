package main

import (
	"context"
	"io"
	"time"
)

func init() {
	register(section{
		name:   "stats",
		about:  "the cost of keeping statistics",
		method: "Each cache runs workloads of `speed` with its statistics on and off, in turns.",
		defaults: settings{
			workloads:  []string{"read", "evict", "ttl"},
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     7,
			duration:   150 * time.Millisecond,
		},
		moreCaches: []string{"ristretto"},
		run:        runStats,
	})
}

func runStats(out io.Writer, s settings) {
	type variant struct {
		cache string
		stats bool
	}
	var variants []variant
	for _, name := range s.caches {
		variants = append(variants, variant{name, false}, variant{name, true})
	}

	ratios := newTable("Speed with statistics, as a ratio to the same cache without. "+s.goroutineNote(), s.caches)
	rates := newTable("Millions of requests a second, with statistics.", s.caches)
	for _, w := range []workload[uint64]{readWorkload, evictWorkload, ttlWorkload} {
		if !s.wants(w.name) {
			continue
		}
		keys := w.draw()
		all := compareEach(s, variants, func(ctx context.Context, v variant, goroutines int) tally {
			w.stats = v.stats
			return w.trial(ctx, v.cache, keys, goroutines, s.duration)
		})
		speed := tally.millionsPerSecond
		ratios.textRow(w.name, func(c string) []string { return ratioTexts(all, variant{c, true}, variant{c, false}, speed) })
		rates.row(w.name, "%.1f", func(c string) []float64 { return all.medians(variant{c, true}, speed) })
	}
	ratios.print(out)
	rates.print(out)
}
