package main

import (
	"context"
	"io"
	"runtime"
	"runtime/metrics"
	"slices"
	"time"
)

func init() {
	register(section{
		name:   "gc",
		about:  "what 2M entries cost the garbage collector",
		method: "Each cache is filled, and is the only thing of any size on the heap.",
		defaults: settings{
			workloads: []string{"uint64", "string"},
			caches:    mainPair,
			rounds:    3,
		},
		moreCaches: slices.Concat(otherRivals, plainMap),
		run:        runGC,
	})
}

const gcEntries = 2_000_000

// collection describes one garbage collection with a full cache on the heap.
type collection struct {
	footprint
	elapsed, paused time.Duration
	cpu             time.Duration
}

func runGC(out io.Writer, s settings) {
	t := newTable("One forced collection, by type of key. Values are uint64.", s.caches)
	measure := func(name string, trial func(context.Context, string) collection) {
		if !s.wants(name) {
			return
		}
		all := compare(s.rounds, s.caches, trial)
		row := func(label, format string, figure func(collection) float64) {
			t.rowOfOne(name+": "+label, format, func(c string) float64 { return all.median(c, figure) })
		}
		timeRow := func(label, format string, figure func(collection) time.Duration) {
			medianRow(t, name+": "+label, format, series[string, collection]{all}, func(c collection) float64 { return figure(c).Seconds() * 1e3 })
		}
		timeRow("elapsed, ms", "%.1f", func(c collection) time.Duration { return c.elapsed })
		timeRow("CPU, ms", "%.1f", func(c collection) time.Duration { return c.cpu })
		timeRow("world stopped, ms", "%.2f", func(c collection) time.Duration { return c.paused })
		row("objects per entry", "%.2f", collection.objectsPerEntry)
		row("bytes per entry", "%.1f", collection.bytesPerEntry)
		row("entries held", "%.1f%%", func(c collection) float64 { return percent(c.entries, gcEntries) })
	}
	measure("uint64", collect[uint64])
	measure("string", collect[string])
	t.print(out)
}

func collect[K key](_ context.Context, name string) collection {
	empty := emptyHeap()
	c := open[K](name, config{limit: gcEntries})
	defer c.close()
	c.fill(gcEntries)
	held := c.footprint(empty)

	cpuBefore, pausedBefore := collectorTotals()
	start := time.Now()
	runtime.GC()
	elapsed := time.Since(start)
	cpu, paused := collectorTotals()
	runtime.KeepAlive(c)
	return collection{footprint: held, elapsed: elapsed, paused: paused - pausedBefore, cpu: cpu - cpuBefore}
}

// collectorTotals returns the time spent on all collections so far.
func collectorTotals() (cpu, paused time.Duration) {
	sample := []metrics.Sample{{Name: "/cpu/classes/gc/total:cpu-seconds"}}
	metrics.Read(sample)
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return time.Duration(sample[0].Value.Float64() * float64(time.Second)), time.Duration(m.PauseTotalNs)
}
