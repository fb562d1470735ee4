package main

import (
	"context"
	"runtime"
	"time"
)

// footprint is what a cache keeps alive on the heap.
type footprint struct {
	bytes, objects float64
	entries        int
}

func (f footprint) bytesPerEntry() float64   { return f.bytes / float64(f.entries) }
func (f footprint) objectsPerEntry() float64 { return f.objects / float64(f.entries) }

func liveHeap() footprint {
	runtime.GC()
	runtime.GC() // The second empties every sync.Pool.
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return footprint{bytes: float64(m.HeapAlloc), objects: float64(m.HeapObjects)}
}

// emptyHeap is liveHeap between trials. It waits for the heap to stop
// shrinking, since a closed cache lives on until its goroutines have noticed.
func emptyHeap() footprint {
	for last := liveHeap(); ; {
		time.Sleep(20 * time.Millisecond)
		now := liveHeap()
		if now.bytes >= last.bytes {
			return now
		}
		last = now
	}
}

// footprint returns what the heap has gained since empty.
func (c cache[K]) footprint(empty footprint) footprint {
	full := liveHeap()
	return footprint{full.bytes - empty.bytes, full.objects - empty.objects, c.len()}
}

const noTTLRow = "no TTL"

// addMemory measures a full cache with and without a TTL, if it was asked for.
// One round is enough, as the machine's noise does not reach it.
func (r *speedReport) addMemory(limit int) {
	if !r.wants("memory") {
		return
	}
	measure := func(label string, ttl time.Duration) {
		all := compare(1, bounded(r.caches), func(_ context.Context, name string) footprint {
			empty := emptyHeap()
			c := open[uint64](name, config{limit: limit, ttl: ttl})
			defer c.close()
			c.fill(2 * limit)
			return c.footprint(empty)
		})
		r.memory.rowOfOne(label, "%.1f", func(c string) float64 { return all.median(c, footprint.bytesPerEntry) })
	}
	measure(noTTLRow, 0)
	measure("one-hour TTL", time.Hour)
}
