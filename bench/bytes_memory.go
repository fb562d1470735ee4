package main

import (
	"context"
	"io"
	"math/rand/v2"
	"runtime"
	"time"
)

func init() {
	register(section{
		name:  "bytes-memory",
		about: "the byte cache's memory, and its cost to the garbage collector",
		method: "Memory is the live heap and what a cache has mapped by itself. For a collection, a cache has room for all its entries, " +
			"which have keys of 20 bytes and values of 32, and it is the only thing of any size on the heap. " +
			"For the other tables, its limit is 256 MiB, and twice that is written to it.",
		defaults: settings{workloads: []string{"2M", "20M", "full"}, caches: byteCaches, rounds: 7},
		run:      runBytesMemory,
	})
}

func runBytesMemory(out io.Writer, s settings) {
	collections := newTable("One forced collection, in ms.", s.caches)
	for _, size := range []struct {
		name    string
		entries int64
	}{{"2M", 2_000_000}, {"20M", 20_000_000}} {
		if s.wants(size.name) {
			collections.textRow(size.name+" entries", func(name string) []string {
				return []string{estimateOf(collectBytes(name, size.entries, s.rounds)).text("%.1f", noRival)}
			})
		}
	}
	collections.print(out)
	if !s.wants("full") {
		return
	}
	taken := newTable("Memory over the limit that the cache was given.", s.caches)
	payload := newTable("The share of that memory that holds keys and values.", s.caches)
	for _, values := range []struct {
		name        string
		least, most int
	}{{"values of 50 to 150 bytes", 50, 150}, {"values of 0.5 to 1.5 KiB", 512, 1536}, {"values of 4 KiB", 4096, 4096}} {
		all := compare(1, s.caches, func(_ context.Context, name string) fullness { return fillBytes(name, values.least, values.most) })
		taken.rowOfOne(values.name, "%.3f", func(c string) float64 { return float64(all[c][0].memory) / fullLimit })
		payload.rowOfOne(values.name, "%.0f%%", func(c string) float64 { return 100 * float64(all[c][0].payload) / float64(all[c][0].memory) })
	}
	taken.print(out)
	payload.print(out)
}

// collectBytes returns the milliseconds that each of some collections took.
func collectBytes(name string, entries int64, rounds int) (times []float64) {
	const valueBytes, roomPerEntry = 32, 160
	c := openBytes(name, byteConfig{limit: entries * roomPerEntry})
	defer c.close()
	c.flood(entries*(byteKeyLength+valueBytes), valueBytes)
	if int64(c.len()) < entries*99/100 {
		panic(name + " lost keys that should fit")
	}
	liveHeap()
	for range rounds {
		start := time.Now()
		runtime.GC()
		times = append(times, time.Since(start).Seconds()*1e3)
	}
	return times
}

const fullLimit = 256 << 20

type fullness struct{ memory, payload int64 }

func fillBytes(name string, least, most int) (f fullness) {
	value, random, empty := make([]byte, most), rand.New(rand.NewPCG(1, 2)), liveHeap()
	c, written := openBytes(name, byteConfig{limit: fullLimit}), newFreshKeys()
	defer c.close()
	read := *written
	for range 2 * fullLimit / (byteKeyLength + (least+most)/2) {
		c.set(written.next(), value[:least+random.IntN(most-least+1)])
	}
	for f.memory = c.memory(empty); read.count < written.count; {
		if got, ok := c.get(value[:0], read.next()); ok {
			f.payload += int64(byteKeyLength + len(got))
		}
	}
	return f
}
