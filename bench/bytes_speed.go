package main

import (
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"
)

func init() {
	register(section{
		name:  "bytes-speed",
		about: "the byte cache's throughput",
		method: "Every cache has about 128 MiB of real memory, and keys of 20 bytes. " +
			"`get` reads keys that fill a third of that, by Zipf's law, into a buffer of the caller's where the library allows. " +
			"`set` writes keys that were never seen to a full cache, so that each write evicts. " +
			"`mixed` is `get` with every fourth request an overwrite, and no other write. The number is the size of the values.",
		defaults: settings{
			workloads:  []string{"get-100", "get-4096", "set-100", "set-4096", "mixed-100"},
			caches:     byteCaches,
			goroutines: []int{1, 2},
			rounds:     11,
			duration:   100 * time.Millisecond,
		},
		run: runBytesSpeed,
	})
}

const (
	byteSpeedMemory = 128 << 20
	byteKeyLength   = 20
)

// byteWorkload is a stream of requests with values of one size.
type byteWorkload struct {
	name       string
	valueBytes int
	// writeEvery is 0 for no writes, and 1 for only writes, which are then of new keys.
	writeEvery int
}

func runBytesSpeed(out io.Writer, s settings) {
	ratios := newTable("Ratio to the fastest rival of each round. "+s.goroutineNote(), []string{ourByteCache})
	rates := newTable("Millions of requests a second.", s.caches)
	allocations := newTable("Allocations for each request.", s.caches)
	for _, w := range []byteWorkload{{"get-100", 100, 0}, {"get-4096", 4096, 0}, {"set-100", 100, 1}, {"set-4096", 4096, 1}, {"mixed-100", 100, 4}} {
		if !s.wants(w.name) {
			continue
		}
		all := w.compare(s)
		ratioRow(ratios, w.name, all, fastestRival, tally.millionsPerSecond)
		rates.row(w.name, "%.1f", func(c string) []float64 { return all.medians(c, tally.millionsPerSecond) })
		allocations.rowOfOne(w.name, "%.2f", func(c string) float64 { return all[0].median(c, tally.allocationsPerRequest) })
	}
	for _, t := range []*table{ratios, rates, allocations} {
		t.print(out)
	}
}

const fastestRival = "the fastest rival"

// compare opens every cache once and lets them take turns, since filling one takes far
// longer than a trial. None gives the collector anything to mark in another's turn.
func (w byteWorkload) compare(s settings) series[string, tally] {
	keys := byteSpeedMemory / 3 / (byteKeyLength + w.valueBytes)
	requests, open := &stream[string]{keys: zipfKeys[string](keys, 1<<20)}, map[string]byteCache{}
	for _, name := range s.caches {
		open[name] = openWithin(name, byteSpeedMemory, w.valueBytes)
		defer open[name].close()
	}
	for _, c := range open {
		if w.writeEvery == 1 {
			c.flood(2*byteSpeedMemory, w.valueBytes)
			continue
		}
		value := make([]byte, w.valueBytes)
		for _, key := range firstKeys[string](keys) {
			c.set(key, value)
		}
		requests.replay(w.players(c, 1), stop{requests: len(requests.keys) / 2})
	}
	all := compareEach(s, s.caches, func(ctx context.Context, name string, goroutines int) tally {
		t := requests.timed(ctx, w.players(open[name], goroutines), s.duration, func() {})
		if w.writeEvery == 0 && t.hits < t.gets*99/100 || t.dropped > 0 {
			panic(name + " lost keys that should fit")
		}
		return t
	})
	for _, r := range all {
		for round := range s.rounds {
			fastest := tally{elapsed: math.MaxInt64}
			for _, name := range byteRivals {
				if slices.Contains(s.caches, name) && r[name][round].millionsPerSecond() > fastest.millionsPerSecond() {
					fastest = r[name][round]
				}
			}
			r[fastestRival] = append(r[fastestRival], fastest)
		}
	}
	return all
}

func (w byteWorkload) players(c byteCache, goroutines int) (players []player[string]) {
	for range goroutines {
		value, dst, fresh := make([]byte, w.valueBytes), make([]byte, w.valueBytes), newFreshKeys()
		players = append(players, func(keys []string) (t tally) {
			for i, key := range keys {
				if w.writeEvery == 1 {
					key = fresh.next()
				} else if w.writeEvery == 0 || i%w.writeEvery != 0 {
					_, hit := c.get(dst[:0], key)
					t.addRead(hit)
					continue
				}
				if t.requests++; !c.set(key, value) {
					t.dropped++
				}
			}
			return t
		})
	}
	return players
}

// freshKeys makes keys that no other has made. Each is good until the next, which is
// enough for caches that copy them.
type freshKeys struct {
	text  [byteKeyLength]byte
	count uint64
	_     [64]byte
}

var freshKeySources atomic.Uint64

func newFreshKeys() *freshKeys { return &freshKeys{count: freshKeySources.Add(1) << 40} }

func (f *freshKeys) next() string {
	f.count++
	binary.LittleEndian.PutUint64(f.text[4:], keyOf[uint64](f.count))
	return unsafe.String(&f.text[0], len(f.text))
}

// flood writes new keys, with so many bytes in all.
func (c byteCache) flood(bytes int64, valueBytes int) {
	value, fresh := make([]byte, valueBytes), newFreshKeys()
	for range bytes / int64(byteKeyLength+valueBytes) {
		c.set(fresh.next(), value)
	}
}

// openWithin opens a cache that takes about so much real memory when it is full of values
// of one size. A rival's limit is scaled by what it took in a trial.
func openWithin(name string, memory int64, valueBytes int) byteCache {
	limit := memory
	if name != ourByteCache {
		empty := liveHeap()
		trial := openBytes(name, byteConfig{limit: memory})
		trial.flood(memory*3/2, valueBytes)
		limit = int64(float64(memory) * float64(memory) / float64(trial.memory(empty)))
		trial.close()
	}
	return openBytes(name, byteConfig{limit: limit})
}
