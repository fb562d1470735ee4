package main

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/winnow/winnow"
)

func init() {
	register(section{
		name:   "maxbytes",
		about:  "a limit in real memory",
		method: "The live heap is what remains after a garbage collection. It is measured once, and only the speeds have rounds.",
		defaults: settings{
			workloads:  []string{"full", "set", "shrink", "empty", "sizes"},
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     7,
			duration:   100 * time.Millisecond,
		},
		run: func(out io.Writer, s settings) {
			for i, measure := range []func(settings) *table{fullHeap, measuredSets, shrunkHeap, emptyCaches, evictBySize} {
				if s.wants(sections["maxbytes"].defaults.workloads[i]) {
					measure(s).print(out)
				}
			}
		},
	})
}

func fullHeap(settings) *table {
	limits := map[string]int64{"1 MiB": 1 << 20, "10 MiB": 10 << 20, "50 MiB": 50 << 20}
	t := newTable("Live heap over MaxBytes, after three times as many Sets as fit.", []string{"1 MiB", "10 MiB", "50 MiB"})
	row := func(label string, ratio func(limit int64) float64) {
		t.rowOfOne(label, "%.2f", func(column string) float64 { return ratio(limits[column]) })
	}
	row("integers", heapOverLimit[uint64](func(i int) int { return i }, nil))
	row("strings", heapOverLimit[string](stringValue, nil))
	row("byte slices", heapOverLimit[string](bytesValue, nil))
	row("nested structs with maps", heapOverLimit[uint64](orderValue, nil))
	row("decoded JSON", heapOverLimit[string](jsonValue, nil))
	row("strings with a TTL and two tags", heapOverLimit[string](stringValue, func(i int) winnow.EntryOptions {
		return winnow.EntryOptions{TTL: time.Hour, Tags: []string{"row:" + strconv.Itoa(i), "tenant:" + strconv.Itoa(i%100)}}
	}))
	return t
}

func heapOverLimit[K key, V any](value func(int) V, options func(int) winnow.EntryOptions) func(int64) float64 {
	return func(limit int64) float64 {
		value(0) // whatever its first call sets up is not the cache's
		empty := emptyHeap()
		c := must(winnow.New(winnow.Options[K, V]{MaxBytes: limit}))
		defer c.Close()
		for i := 0; i%64 != 0 || i <= 3*c.Len(); i++ {
			var o winnow.EntryOptions
			if options != nil {
				o = options(i)
			}
			k := keyOf[K](uint64(i))
			c.Get(k)
			must(0, c.SetWith(k, value(i), o))
		}
		return (liveHeap().bytes - empty.bytes) / float64(limit)
	}
}

func measuredSets(s settings) *table {
	const measured, byHand = "MaxBytes", "MaxCost and Cost"
	t := newTable("Speed of Set for a struct of ten fields, as a ratio to a hand-written Cost. "+s.goroutineNote(), []string{measured})
	keys := zipfKeys[uint64](20_000, 1<<18)
	for _, withMap := range []bool{false, true} {
		values := make([]profile, 1000)
		for i := range values {
			values[i] = profileValue(i, withMap)
		}
		all := compareEach(s, []string{measured, byHand}, func(ctx context.Context, how string, goroutines int) tally {
			// All fit, so that no eviction hides the time of measuring.
			options := winnow.Options[uint64, profile]{MaxBytes: 1 << 30}
			if how == byHand {
				options = winnow.Options[uint64, profile]{MaxCost: 1 << 30, Cost: profileCost}
			}
			c := must(winnow.New(options))
			defer c.Close()
			players := make([]player[uint64], goroutines)
			for i := range players {
				players[i] = func(keys []uint64) tally {
					for _, k := range keys {
						must(0, c.Set(k, values[k%uint64(len(values))]))
					}
					return tally{requests: len(keys)}
				}
			}
			requests := &stream[uint64]{keys: keys}
			requests.replay(players, stop{requests: len(keys) / 2})
			return requests.timed(ctx, players, s.duration, c.CleanUp)
		})
		label := map[bool]string{false: "strings and slices", true: "with a map of three entries too"}[withMap]
		ratioRow(t, label, all, byHand, tally.millionsPerSecond)
	}
	return t
}

func shrunkHeap(settings) *table {
	const entries, plain, tagged = 500_000, "integers", "with a TTL and a tag each"
	type cache = winnow.Cache[uint64, uint64]
	t := newTable("Live heap of a cache that had 500,000 entries, in percent of its peak.", []string{plain, tagged})
	row := func(label string, shrink func(kind string, c *cache, clock *winnow.FakeClock)) {
		t.rowOfOne(label, "%.1f%%", func(kind string) float64 {
			empty, clock := emptyHeap(), winnow.NewFakeClock()
			options := winnow.Options[uint64, uint64]{MaxEntries: entries, Clock: clock}
			if kind == tagged {
				options.TTL, options.KeyTags = time.Hour, func(k uint64) []string { return []string{strconv.FormatUint(k, 36)} }
			}
			c := must(winnow.New(options))
			defer c.Close()
			for i := range uint64(2 * entries) {
				must(0, c.Set(i, i))
			}
			peak := liveHeap().bytes - empty.bytes
			shrink(kind, c, clock)
			return 100 * (liveHeap().bytes - empty.bytes) / peak
		})
	}
	row("Resize to a hundredth", func(_ string, c *cache, _ *winnow.FakeClock) { must(0, c.Resize(entries/100)) })
	row("Clear", func(_ string, c *cache, _ *winnow.FakeClock) { c.Clear() })
	row("all expire, or are deleted", func(kind string, c *cache, clock *winnow.FakeClock) {
		if kind == plain {
			c.DeleteFunc(func(_, _ uint64) bool { return true })
		}
		clock.Advance(2 * time.Hour)
	})
	return t
}

func emptyCaches(s settings) *table {
	const caches = 200
	t := newTable("KiB of live heap for an empty cache with a limit of 10,000 entries.", s.caches)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, stats := range []bool{false, true} {
		for _, processors := range []int{2, 64} {
			runtime.GOMAXPROCS(processors)
			label := fmt.Sprint("GOMAXPROCS ", processors, map[bool]string{true: ", with statistics"}[stats])
			t.rowOfOne(label, "%.1f", func(name string) float64 {
				var before footprint
				for i := range 2 * caches {
					if i == caches { // by now the runtime has what it needs for more processors
						before = emptyHeap()
					}
					defer open[uint64](name, config{limit: 10_000, stats: stats}).close()
				}
				return (liveHeap().bytes - before.bytes) / caches / 1024
			})
		}
	}
	return t
}

// evictBySize is the evict workload, with room for about 50,000 entries of the mean size.
func evictBySize(s settings) *table {
	const room = 50_000 * 3000
	openWeighted := func(name string) cache[uint64] {
		if name == baseline {
			c := otter.Must(&otter.Options[uint64, uint64]{MaximumWeight: room, Weigher: func(k, _ uint64) uint32 { return modelledSize(k) }})
			return cache[uint64]{
				get: func(k uint64) (uint64, bool) { return c.GetIfPresent(k) }, set: func(k, v uint64) bool { c.Set(k, v); return true },
				settle: c.CleanUp, close: func() { c.StopAllGoroutines() },
			}
		}
		c := must(winnow.New(winnow.Options[uint64, uint64]{MaxCost: room, Cost: func(k, _ uint64) int64 { return int64(modelledSize(k)) }}))
		return cache[uint64]{
			get: func(k uint64) (uint64, bool) { return c.Get(k) }, set: func(k, v uint64) bool { return c.Set(k, v) == nil },
			settle: c.CleanUp, close: func() { c.Close() },
		}
	}
	w, keys := evictWorkload, evictWorkload.draw()
	all := compareEach(s, s.caches, func(ctx context.Context, name string, goroutines int) tally {
		c, requests := openWeighted(name), &stream[uint64]{keys: keys}
		defer c.close()
		c.fill(w.limit)
		requests.replay(w.players(c, 1), stop{requests: w.warmUp})
		c.settle()
		return requests.timed(ctx, w.players(c, goroutines), s.duration, c.settle)
	})
	t := newTable("The evict workload with modelled sizes, against otter with a weigher. "+s.goroutineNote(), s.caches)
	ratioRow(t, "speed, as a multiple of "+baseline+"'s", all, baseline, tally.millionsPerSecond)
	t.row("hits", "%.1f%%", func(c string) []float64 { return all.medians(c, tally.hitPercent) })
	return t
}
