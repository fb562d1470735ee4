package main

import (
	"context"
	"io"
	"runtime"
	"time"
)

func init() {
	register(section{
		name:  "tails",
		about: "latency while the cache does its upkeep",
		method: "Every call is timed. `evict` is the workload of `speed`. `grow` takes an empty cache to 2M entries. " +
			"`expire` reads and writes a few keys while 500,000 others expire together.",
		defaults: settings{
			workloads:  []string{"evict", "grow", "expire"},
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     3,
			duration:   time.Second, // of evict; the others last as long as their event
		},
		moreCaches: otherRivals,
		run:        runTails,
	})
}

// latencies holds the time of every call in a trial.
type latencies struct {
	get, set histogram
	tally
	donePercent float64 // of the entries to be added or freed
}

// latencyTrial measures one cache, once.
type latencyTrial func(cache string, goroutines int) *latencies

func runTails(out io.Writer, s settings) {
	times := newTable("Microseconds per call, with one reading of the clock. Calls are made back to back, so a stall "+
		"counts once and shows in the maximum. "+s.goroutineNote(), s.caches)
	outcomes := newTable("What the caches did meanwhile.", s.caches)
	quantiles := []struct {
		name, format string
		q            float64
	}{{"p50", "%.2f", 0.5}, {"p99.9", "%.2f", 0.999}, {"max", "%.0f", 1}}

	measure := func(name string, prepare func() latencyTrial, outcome string, figure func(*latencies) float64) {
		if !s.wants(name) {
			return
		}
		trial := prepare()
		all := compareEach(s, s.caches, func(_ context.Context, c string, goroutines int) *latencies { return trial(c, goroutines) })
		row := func(t *table, label, format string, figure func(*latencies) float64) {
			t.row(name+": "+label, format, func(c string) []float64 { return all.medians(c, figure) })
		}
		for _, q := range quantiles {
			medianRow(times, name+": Get "+q.name, q.format, all, func(l *latencies) float64 { return l.get.quantile(q.q).Seconds() * 1e6 })
		}
		for _, q := range quantiles {
			medianRow(times, name+": Set "+q.name, q.format, all, func(l *latencies) float64 { return l.set.quantile(q.q).Seconds() * 1e6 })
		}
		row(outcomes, outcome, "%.1f%%", figure)
		row(outcomes, "Sets dropped", "%.1f%%", (*latencies).droppedPercent)
	}
	measure("evict", func() latencyTrial { return duringEviction(s.duration) }, "hits", (*latencies).hitPercent)
	measure("grow", duringGrowth, "entries held", func(l *latencies) float64 { return l.donePercent })
	measure("expire", duringExpiry, "expired entries freed", func(l *latencies) float64 { return l.donePercent })
	times.print(out)
	outcomes.print(out)
}

func duringEviction(d time.Duration) latencyTrial {
	w := evictWorkload
	keys := w.draw()
	return func(name string, goroutines int) *latencies {
		c, s := w.start(name, keys)
		defer c.close()
		runtime.GC()
		return timeCalls(c, s, w.play, goroutines, stop{after: d})
	}
}

// duringGrowth takes an empty cache to two million entries, each by a miss.
func duringGrowth() latencyTrial {
	keys := firstKeys[uint64](1 << 21)
	return func(name string, goroutines int) *latencies {
		c := open[uint64](name, config{limit: len(keys)})
		defer c.close()
		l := timeCalls(c, &stream[uint64]{keys: keys}, cache[uint64].readThrough, goroutines, stop{requests: len(keys)})
		c.settle()
		l.donePercent = percent(c.len(), len(keys))
		return l
	}
}

// duringExpiry writes half a million entries in a burst. From the first of their
// deadlines until two seconds after the last, it reads and overwrites a few.
func duringExpiry() latencyTrial {
	const entries, inUse, ttl, grace = 500_000, 1000, time.Second, 2 * time.Second
	keys := zipfKeys[uint64](inUse, 1<<20)
	return func(name string, goroutines int) *latencies {
		c := open[uint64](name, config{limit: 2 * entries, ttl: ttl})
		defer c.close()
		start := time.Now()
		c.fill(entries)
		burst := time.Since(start)
		runtime.GC()
		time.Sleep(ttl - time.Since(start))

		l := timeCalls(c, &stream[uint64]{keys: keys}, cache[uint64].mixed, goroutines, stop{after: burst + grace})
		l.donePercent = percent(entries-max(c.len(), inUse), entries-inUse)
		return l
	}
}

// timeCalls replays s, and times each Get and Set.
func timeCalls(c cache[uint64], s *stream[uint64], play func(cache[uint64], []uint64) tally, goroutines int, at stop) *latencies {
	each, players := make([]latencies, goroutines), make([]player[uint64], goroutines)
	for i := range players {
		watched := each[i].watch(c)
		players[i] = func(keys []uint64) tally { return play(watched, keys) }
	}
	all := &latencies{tally: s.replay(players, at)}
	for i := range each {
		all.get.merge(&each[i].get)
		all.set.merge(&each[i].set)
	}
	return all
}

// watch returns c with its calls recorded in l, for use by one goroutine.
func (l *latencies) watch(c cache[uint64]) cache[uint64] {
	origin := time.Now() // Since reads one clock, where Now reads two.
	get, set := c.get, c.set
	c.get = func(k uint64) (uint64, bool) {
		start := time.Since(origin)
		v, ok := get(k)
		l.get.record(time.Since(origin) - start)
		return v, ok
	}
	c.set = func(k, v uint64) bool {
		start := time.Since(origin)
		ok := set(k, v)
		l.set.record(time.Since(origin) - start)
		return ok
	}
	return c
}
