package main

import (
	"fmt"
	"io"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/winnow/winnow"
)

func init() {
	register(section{
		name:     "pod",
		about:    "fitting a cache in 512 MiB",
		defaults: settings{workloads: []string{"orders"}, rounds: 1},
		run:      runPod,
	})
}

func runPod(out io.Writer, _ settings) {
	const peak, collector, speed = "peak, MiB", "collector's CPU", "thousand requests a second"
	t := newTable("A full cache of nested structs with maps. Each request makes 2 KiB of garbage, and each miss a new value. "+
		"The peak is all that the Go runtime holds.", []string{peak, collector, speed})
	for _, setting := range []struct{ maxBytes, memoryLimit int64 }{{200, 0}, {300, 0}, {200, 460}, {300, 460}, {400, 460}} {
		label, memoryLimit := fmt.Sprintf("MaxBytes %d MiB, no GOMEMLIMIT", setting.maxBytes), int64(math.MaxInt64)
		if setting.memoryLimit > 0 {
			label, memoryLimit = fmt.Sprintf("MaxBytes %d MiB, GOMEMLIMIT=%dMiB", setting.maxBytes, setting.memoryLimit), setting.memoryLimit<<20
		}
		r := serve(setting.maxBytes<<20, memoryLimit)
		t.rows = append(t.rows, []string{
			label, fmt.Sprint(r.peak >> 20), fmt.Sprintf("%.0f%%", 100*r.collectorShare), fmt.Sprintf("%.0f", r.perSecond/1000),
		})
	}
	t.print(out)
}

type podRun struct {
	peak                      uint64
	collectorShare, perSecond float64
}

var garbage []byte //nolint:unused // stored so that it is allocated on the heap

func serve(maxBytes, memoryLimit int64) (r podRun) {
	const keys, requests = 2_000_000, 1_000_000
	debug.FreeOSMemory()
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(memoryLimit))
	c := must(winnow.New(winnow.Options[uint64, *order]{MaxBytes: maxBytes}))
	defer c.Close()
	for i := 0; i%64 != 0 || c.Len() == i; i++ {
		must(0, c.Set(keyOf[uint64](uint64(i)), orderValue(i)))
	}

	nextRank, before, start := zipf(keys), readRuntime(), time.Now()
	for i := range requests {
		rank := nextRank()
		if _, ok := c.Get(keyOf[uint64](uint64(rank))); !ok {
			must(0, c.Set(keyOf[uint64](uint64(rank)), orderValue(rank)))
		}
		if garbage = make([]byte, 2<<10); i%batch == 0 {
			r.peak = max(r.peak, readRuntime().held)
		}
	}
	after := readRuntime()
	r.perSecond = requests / time.Since(start).Seconds()
	r.collectorShare = (after.collector - before.collector) / (after.all - before.all)
	return r
}

type runtimeTotals struct {
	held           uint64
	collector, all float64 // CPU seconds, without the marking that idle cores do
}

func readRuntime() runtimeTotals {
	samples := mapTo([]string{
		"/memory/classes/total:bytes", "/memory/classes/heap/released:bytes",
		"/cpu/classes/gc/total:cpu-seconds", "/cpu/classes/gc/mark/idle:cpu-seconds", "/cpu/classes/total:cpu-seconds",
	}, func(name string) metrics.Sample { return metrics.Sample{Name: name} })
	metrics.Read(samples)
	return runtimeTotals{
		held:      samples[0].Value.Uint64() - samples[1].Value.Uint64(),
		collector: samples[2].Value.Float64() - samples[3].Value.Float64(), all: samples[4].Value.Float64(),
	}
}
