package main

import (
	"io"
	"slices"
	"time"
)

func init() {
	register(section{
		name:   "crowd",
		about:  "throughput with 64 goroutines",
		method: "These are workloads of `speed`, with far more goroutines than cores. They say nothing of a machine with 64 cores.",
		defaults: settings{
			workloads:  []string{"read", "string", "mixed", "evict", "ttl"},
			caches:     mainPair,
			goroutines: []int{64},
			rounds:     3,
			duration:   time.Second, // long enough for each goroutine to be given a core
		},
		moreCaches: slices.Concat(otherRivals, plainMap),
		run:        runSpeed,
	})
	register(section{
		name:  "large",
		about: "throughput and memory with 10M entries",
		method: "These are workloads of `speed`, enlarged so that the entries do not fit in the processor's caches. " +
			"`evict` draws from 400M keys.",
		defaults: settings{
			workloads:  []string{"read", "mixed", "evict", "memory"},
			caches:     mainPair,
			goroutines: []int{2},
			rounds:     3,
			duration:   2 * time.Second,
		},
		moreCaches: slices.Concat(otherRivals, plainMap),
		run:        runLarge,
	})
}

func runLarge(out io.Writer, s settings) {
	const entries = 10_000_000
	enlarge := func(w workload[uint64], keys, limit int) workload[uint64] {
		w.keys, w.limit, w.requests, w.warmUp = keys, limit, 1<<25, 1<<21
		return w
	}
	r := newSpeedReport(s)
	enlarge(readWorkload, entries, entries*13/10).addTo(r)
	enlarge(mixedWorkload, entries, entries*13/10).addTo(r)
	enlarge(evictWorkload, 40*entries, entries).addTo(r)
	r.addMemory(entries)
	r.print(out)
}
