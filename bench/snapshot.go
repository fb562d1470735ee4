package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/winnow/winnow"
)

func init() {
	register(section{
		name:     "snapshot",
		about:    "saving to a file and loading it",
		method:   "Each library saves and loads a temporary file with its own functions. Keys and values are 64-bit integers.",
		defaults: settings{workloads: []string{"100K", "1M", "10M", "string", "serving"}, caches: mainPair, rounds: 3},
		run:      runSnapshot,
	})
}

// persistent is a cache that can be saved.
type persistent[K key] struct {
	cache[K]
	save, load func(path string) error
}

func openPersistent[K key](name string, limit int) persistent[K] {
	if name == baseline {
		c := otter.Must(&otter.Options[K, uint64]{MaximumSize: limit, ExpiryCalculator: otter.ExpiryWriting[K, uint64](time.Hour)})
		return persistent[K]{
			cache[K]{
				get: c.GetIfPresent, set: func(k K, v uint64) bool { c.Set(k, v); return true },
				settle: c.CleanUp, len: c.EstimatedSize, close: func() { c.StopAllGoroutines() },
			},
			func(path string) error { return otter.SaveCacheToFile(c, path) },
			func(path string) error { return otter.LoadCacheFromFile(c, path) },
		}
	}
	c := must(winnow.New(winnow.Options[K, uint64]{MaxEntries: limit, TTL: time.Hour}))
	return persistent[K]{
		cache[K]{
			get: c.Get, set: func(k K, v uint64) bool { return c.Set(k, v) == nil },
			settle: c.CleanUp, len: c.Len, close: func() {}, // it needs no Close, and emptying it takes long
		},
		c.SaveFile, c.LoadFile,
	}
}

// restart is one save and the load that follows.
type restart struct {
	save, load, longestSet time.Duration
	bytesPerEntry          float64
}

func runSnapshot(out io.Writer, s settings) {
	dir := must(os.MkdirTemp("", "bench"))
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "snapshot")
	t := newTable("Full caches with a TTL, after as many reads as entries. Rows without a size have 1M entries.", s.caches)
	measure := func(name string, trial func(cache string) restart) (row func(label string, figure func(restart) float64)) {
		var all results[string, restart]
		if s.wants(name) {
			all = compare(s.rounds, s.caches, func(_ context.Context, cache string) restart { return trial(cache) })
		}
		return func(label string, figure func(restart) float64) {
			medianRow(t, name+": "+label, "%.1f", series[string, restart]{all}, figure)
		}
	}
	times := func(name string, trial func(cache string) restart) {
		row := measure(name, trial)
		row("save, ms", func(r restart) float64 { return r.save.Seconds() * 1e3 })
		row("load, ms", func(r restart) float64 { return r.load.Seconds() * 1e3 })
		row("bytes per entry", func(r restart) float64 { return r.bytesPerEntry })
	}
	times("100K", func(c string) restart { return saveAndLoad[uint64](c, 100_000, path) })
	times("1M", func(c string) restart { return saveAndLoad[uint64](c, 1_000_000, path) })
	times("10M", func(c string) restart { return saveAndLoad[uint64](c, 10_000_000, path) })
	times("string", func(c string) restart { return saveAndLoad[string](c, 1_000_000, path) })
	row := measure("serving", func(c string) restart { return saveWhileWriting(c, 1_000_000, path) })
	row("longest Set during a save, ms", func(r restart) float64 { return r.longestSet.Seconds() * 1e3 })
	t.print(out)
}

// openUsed reads at random, so that the policy's order is not that of memory.
func openUsed[K key](name string, entries int) persistent[K] {
	c := openPersistent[K](name, entries)
	c.fill(entries)
	for i := range uint64(entries) {
		c.get(keyOf[K](keyOf[uint64](i) % uint64(entries)))
	}
	c.settle()
	return c
}

func timeStep(step func(path string) error, path string, settle func()) time.Duration {
	runtime.GC()
	start := time.Now()
	must(0, step(path))
	settle()
	return time.Since(start)
}

func saveAndLoad[K key](name string, entries int, path string) (r restart) {
	c := openUsed[K](name, entries)
	r.save = timeStep(c.save, path, c.settle)
	r.bytesPerEntry = float64(must(os.Stat(path)).Size()) / float64(entries)
	c.close()

	c = openPersistent[K](name, entries)
	defer c.close()
	emptyHeap()
	r.load = timeStep(c.load, path, c.settle)
	if c.len() < entries*99/100 {
		panic(fmt.Sprintf("%s loaded %d of %d entries", name, c.len(), entries))
	}
	return r
}

// saveWhileWriting sets new keys, each of which evicts an entry.
func saveWhileWriting(name string, entries int, path string) (r restart) {
	c := openUsed[uint64](name, entries)
	defer c.close()
	var saved atomic.Bool
	var writer sync.WaitGroup
	runtime.GC()
	writer.Go(func() {
		for rank := uint64(entries); !saved.Load(); rank++ {
			start := time.Now()
			c.set(keyOf[uint64](rank), rank)
			r.longestSet = max(r.longestSet, time.Since(start))
		}
	})
	must(0, c.save(path))
	saved.Store(true)
	writer.Wait()
	return r
}
