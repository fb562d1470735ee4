package main

import (
	"context"
	"slices"
	"time"
)

// workload is a steady stream of Zipf-distributed requests to a full cache.
type workload[K key] struct {
	name string
	config
	keys     int // distinct keys
	requests int // drawn ahead of time, and repeated as needed
	warmUp   int // requests made before the clock starts
	play     func(cache[K], []K) tally
}

func allHits[K key](name string, ttl time.Duration, play func(cache[K], []K) tally) workload[K] {
	return workload[K]{
		name: name, config: config{limit: 1 << 17, ttl: ttl},
		keys: 100_000, requests: 1 << 20, warmUp: 1 << 20, play: play,
	}
}

func overfull(name string, play func(cache[uint64], []uint64) tally) workload[uint64] {
	return workload[uint64]{
		name: name, config: config{limit: 50_000},
		keys: 2_000_000, requests: 1 << 22, warmUp: 1 << 19, play: play,
	}
}

var (
	readWorkload   = allHits("read", 0, cache[uint64].readThrough)
	stringWorkload = allHits("string", 0, cache[string].readThrough)
	ttlWorkload    = allHits("ttl", time.Hour, cache[uint64].readThrough)
	mixedWorkload  = allHits("mixed", 0, cache[uint64].mixed)

	evictWorkload     = overfull("evict", cache[uint64].readThrough)
	missWorkload      = overfull("miss", missAll)
	missWriteWorkload = overfull("miss-write", missAndWrite)
)

func (w workload[K]) evicts() bool { return w.keys > w.limit }

func (w workload[K]) draw() []K { return zipfKeys[K](w.keys, w.requests) }

// start opens a cache and brings it to its steady state. The stream goes on
// from where the warm-up ended.
func (w workload[K]) start(name string, keys []K) (cache[K], *stream[K]) {
	c, s := open[K](name, w.config), &stream[K]{keys: keys}
	c.fill(min(w.keys, w.limit))
	s.replay(w.players(c, 1), stop{requests: w.warmUp})
	c.settle()
	return c, s
}

func (w workload[K]) players(c cache[K], goroutines int) []player[K] {
	return slices.Repeat([]player[K]{func(keys []K) tally { return w.play(c, keys) }}, goroutines)
}

// trial measures one cache's throughput, once.
func (w workload[K]) trial(ctx context.Context, name string, keys []K, goroutines int, d time.Duration) tally {
	c, s := w.start(name, keys)
	defer c.close()
	return s.timed(ctx, w.players(c, goroutines), d, c.settle)
}
