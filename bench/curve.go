package main

import (
	"context"
	"io"
	"time"
)

func init() {
	register(section{
		name:   "curve",
		about:  "the cost of the live curve",
		method: "Winnow runs workloads of `speed` with `LiveCurve` on and off, in turns.",
		defaults: settings{
			workloads:  []string{"read", "evict", "ttl", "memory"},
			caches:     []string{"winnow"},
			goroutines: []int{1, 2},
			rounds:     7,
			duration:   150 * time.Millisecond,
		},
		run: runCurve,
	})
}

func runCurve(out io.Writer, s settings) {
	const off, on = false, true
	t := newTable("With the live curve and the statistics that it turns on, against neither. "+s.goroutineNote(), s.caches)
	for _, w := range []workload[uint64]{readWorkload, evictWorkload, ttlWorkload} {
		if !s.wants(w.name) {
			continue
		}
		keys := w.draw()
		all := compareEach(s, []bool{off, on}, func(ctx context.Context, curve bool, goroutines int) tally {
			w.curve = curve
			return w.trial(ctx, "winnow", keys, goroutines, s.duration)
		})
		t.textRow(w.name+", ratio of speeds", func(string) []string { return ratioTexts(all, on, off, tally.millionsPerSecond) })
	}
	if s.wants("memory") {
		w := evictWorkload
		w.ttl, w.warmUp = time.Hour, w.requests
		keys := w.draw()
		all := compare(min(s.rounds, 3), []bool{off, on}, func(_ context.Context, curve bool) footprint {
			empty := emptyHeap()
			w.curve = curve
			c, _ := w.start("winnow", keys)
			defer c.close()
			return c.footprint(empty)
		})
		mebibytes := func(f footprint) float64 { return f.bytes / (1 << 20) }
		t.rowOfOne("evict with a TTL, MiB more", "%.2f", func(string) float64 { return all.median(on, mebibytes) - all.median(off, mebibytes) })
	}
	t.print(out)
}
