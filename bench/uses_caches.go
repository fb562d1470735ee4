package main

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/traces"
)

func init() {
	register(section{
		name:  "uses",
		about: "hit ratios in other ways of using a cache",
		method: "The [uses](../bench/README.md#other-uses) are generated, and run on fake clocks. `winnow-lru` is Winnow with `Policy: winnow.LRU`, " +
			"which stands in for golang-lru because these need a TTL for each entry.",
		defaults: settings{
			workloads: mapTo(uses, func(u use) string { return u.name }),
			caches:    []string{"winnow", baseline, winnowLRU},
			rounds:    3,
		},
		run: runUses,
	})
}

// winnowLRU stands in for golang-lru, which has one TTL for all entries and no fake clock.
const winnowLRU = "winnow-lru"

const usesLimit = 2000

func runUses(out io.Writer, s settings) {
	t := hitTable{newTable(fmt.Sprintf("Percent of counted reads that hit, with a limit of %d.", usesLimit), s.caches), map[string][]float64{}}
	for _, u := range uses {
		if s.wants(u.name) {
			t.add(u.name, compare(s.rounds, s.caches, func(_ context.Context, name string) tally { return u.run(openTimed(name, usesLimit), usesLimit) }))
		}
	}
	t.print(out)
}

// timedCache is a contender with a TTL for each entry, on a fake clock.
type timedCache struct {
	get, peek func(key uint64) (hit bool)
	set       func(key uint64, ttl time.Duration)
	advance   func(time.Duration)
	close     func()
}

func openTimed(name string, limit int) timedCache {
	if name == baseline {
		return openTimedOtter(limit)
	}
	clock := winnow.NewFakeClock()
	options := winnow.Options[uint64, uint64]{MaxEntries: limit, Clock: clock}
	if name == winnowLRU {
		options.Policy = winnow.LRU
	}
	c := must(winnow.New(options))
	return timedCache{
		get:     func(key uint64) bool { _, ok := c.Get(key); return ok },
		peek:    func(key uint64) bool { _, ok := c.Peek(key); return ok },
		set:     func(key uint64, ttl time.Duration) { must(key, c.SetWithTTL(key, 0, ttl)) },
		advance: clock.Advance,
		close:   func() { c.Close() },
	}
}

func openTimedOtter(limit int) timedCache {
	clock := new(otterClock)
	c := otter.Must(&otter.Options[uint64, uint64]{
		MaximumSize: limit, InitialCapacity: limit, Executor: func(work func()) { work() }, Clock: clock,
		ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[uint64, uint64]) time.Duration { return time.Duration(e.Value) }),
	})
	return timedCache{
		get:     func(key uint64) bool { _, ok := c.GetIfPresent(key); return ok },
		peek:    func(key uint64) bool { _, ok := c.GetEntryQuietly(key); return ok },
		set:     func(key uint64, ttl time.Duration) { c.Set(key, uint64(ttl)); c.CleanUp() },
		advance: func(d time.Duration) { clock.now.Add(int64(d)) },
		close:   func() { c.StopAllGoroutines() },
	}
}

// otterClock never ticks, since every write cleans up.
type otterClock struct{ now atomic.Int64 }

func (c *otterClock) NowNano() int64 { return c.now.Load() }

func (*otterClock) Tick(time.Duration) <-chan time.Time { return nil }

func zipfRanks(keys, requests int) []uint64 {
	return mapTo(readAll(must(traces.Zipf(int64(requests), int64(keys), 0.99, 1))), func(r traces.Request) uint64 { return r.Key })
}
