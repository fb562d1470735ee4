package main

import (
	"context"
	"math"
	"runtime"
	"runtime/pprof"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// batch is the number of requests that a goroutine takes at once: enough to
// hide the cost of taking them and of reading the clock.
const batch = 1024

// tally counts what happened in a replay.
type tally struct {
	requests, gets, hits, sets, dropped int
	elapsed                             time.Duration
	allocations                         uint64
}

func (t *tally) add(u tally) {
	t.requests += u.requests
	t.gets += u.gets
	t.hits += u.hits
	t.sets += u.sets
	t.dropped += u.dropped
}

func (t *tally) addRead(hit bool) {
	t.requests++
	if t.gets++; hit {
		t.hits++
	}
}

func (t tally) millionsPerSecond() float64     { return float64(t.requests) / t.elapsed.Seconds() / 1e6 }
func (t tally) hitPercent() float64            { return percent(t.hits, t.gets) }
func (t tally) droppedPercent() float64        { return percent(t.dropped, t.sets) }
func (t tally) allocationsPerRequest() float64 { return float64(t.allocations) / float64(t.requests) }

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

// player makes one batch of requests. Each goroutine has its own.
type player[K key] func(keys []K) tally

// readThrough gets each key, and sets it after a miss.
func (c cache[K]) readThrough(keys []K) tally {
	get, set := c.get, c.set
	var misses, dropped int
	for _, k := range keys {
		if _, ok := get(k); !ok {
			misses++
			if !set(k, 1) {
				dropped++
			}
		}
	}
	return tally{requests: len(keys), gets: len(keys), hits: len(keys) - misses, sets: misses, dropped: dropped}
}

// mixed is readThrough, except that every fourth request is an overwrite.
func (c cache[K]) mixed(keys []K) tally {
	get, set := c.get, c.set
	var hits, sets, dropped int
	for i, k := range keys {
		if i%4 != 3 {
			if _, ok := get(k); ok {
				hits++
				continue
			}
		}
		sets++
		if !set(k, uint64(i)) {
			dropped++
		}
	}
	return tally{requests: len(keys), gets: len(keys) - len(keys)/4, hits: hits, sets: sets, dropped: dropped}
}

// missAll reads keys that were never written, and fills none.
func missAll(c cache[uint64], keys []uint64) tally {
	get, hits := c.get, 0
	for _, k := range keys {
		if _, ok := get(^k); ok {
			hits++
		}
	}
	return tally{requests: len(keys), gets: len(keys), hits: hits}
}

// missAndWrite is missAll, except that every sixteenth request is a write. A cache
// may ignore misses while nothing competes for room, and here it cannot.
func missAndWrite(c cache[uint64], keys []uint64) (t tally) {
	for run := range slices.Chunk(keys, 16) {
		t.add(missAll(c, run[1:]))
		t.add(tally{requests: 1, sets: 1})
		if !c.set(run[0], 1) {
			t.dropped++
		}
	}
	return t
}

// stream hands out requests in batches, and starts over at its end. Goroutines
// share it, so a cache sees much the same sequence however many there are.
type stream[K key] struct {
	keys  []K // a whole number of batches
	taken atomic.Int64
}

func (s *stream[K]) take() []K {
	start := (s.taken.Add(batch) - batch) % int64(len(s.keys))
	return s.keys[start : start+batch]
}

// stop says when a replay ends: at whichever limit is set.
type stop struct {
	after    time.Duration
	requests int
}

// replay runs a goroutine for each player.
func (s *stream[K]) replay(players []player[K], at stop) tally {
	end, start := s.taken.Load()+int64(at.requests), time.Now()
	if at.requests == 0 {
		end = math.MaxInt64
	} else {
		at.after = math.MaxInt64
	}
	tallies := make([]tally, len(players))
	var wg sync.WaitGroup
	for i, play := range players {
		wg.Go(func() {
			var t tally
			for more := true; more; more = time.Since(start) < at.after && s.taken.Load() < end {
				t.add(play(s.take()))
			}
			tallies[i] = t
		})
	}
	wg.Wait()
	var total tally
	for _, t := range tallies {
		total.add(t)
	}
	return total
}

// timed replays for d, starting from a collected heap. The time includes
// settle, so that a cache gains nothing by leaving work for later.
func (s *stream[K]) timed(ctx context.Context, players []player[K], d time.Duration, settle func()) (t tally) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	pprof.Do(ctx, pprof.Labels("phase", "timed"), func(context.Context) {
		start := time.Now()
		t = s.replay(players, stop{after: d})
		settle()
		t.elapsed = time.Since(start)
	})
	runtime.ReadMemStats(&after)
	t.allocations = after.Mallocs - before.Mallocs
	return t
}
