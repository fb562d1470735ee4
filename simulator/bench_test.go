package simulator_test

import (
	"container/list"
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/traces"
)

// race runs two rivals in turn, and returns the seconds that each took in all.
func race(b *testing.B, first, second func()) (float64, float64) {
	var took [2]time.Duration
	for b.Loop() {
		for i, rival := range []func(){first, second} {
			runtime.GC()
			start := time.Now()
			rival()
			took[i] += time.Since(start)
		}
	}
	return took[0].Seconds(), took[1].Seconds()
}

func listLRU(keys []uint64, capacity int) (hits int64) {
	order, elements := list.New(), make(map[uint64]*list.Element, capacity)
	for _, key := range keys {
		if e, ok := elements[key]; ok {
			order.MoveToFront(e)
			hits++
			continue
		}
		if order.Len() == capacity {
			delete(elements, order.Remove(order.Back()).(uint64))
		}
		elements[key] = order.PushFront(key)
	}
	return hits
}

// Both sides start from requests in memory, and the simulator has one worker.
func BenchmarkLRUAgainstContainerList(b *testing.B) {
	keys := testtraces.Keys(b, "P3.lis.zst", "arc")
	requests := make([]traces.Request, len(keys))
	for i, key := range keys {
		requests[i].Key = key
	}
	fresh := *script.Of(requests...)
	for _, size := range []int{16384, 65536, 262144} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			options := lruAt(entries(int64(size)))
			options.Workers = 1
			var ourHits, theirHits int64
			ours, theirs := race(b,
				func() { trace := fresh; ourHits = run(b, &trace, options).Results[0].Hits },
				func() { theirHits = listLRU(keys, size) })
			require.Equal(b, theirHits, ourHits)
			b.ReportMetric(theirs/ours, "times-as-fast")
			b.ReportMetric(ours*1e9/float64(b.N*len(keys)), "ns/request")
		})
	}
}

// The sweep includes reading and decoding the file.
func BenchmarkSweepOnTwoCores(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	options := simulator.Options{
		Policies: selected(b, "winnow", "lru", "arc", "s3fifo"),
		Sizes:    []simulator.Size{entries(16384), entries(65536), entries(262144)},
	}
	on := func(cores int) func() {
		return func() {
			runtime.GOMAXPROCS(cores)
			run(b, testtraces.Open(b, "P3.lis.zst", "arc"), options)
		}
	}
	one, two := race(b, on(1), on(2))
	b.ReportMetric(one/two, "times-as-fast")
}

func BenchmarkTenTimesTheRequests(b *testing.B) {
	const requests, keys = 1_000_000, 50_000
	options := simulator.Options{Policies: selected(b, "winnow", "lru", "arc", "s3fifo"), Sizes: []simulator.Size{entries(keys / 10)}}
	short, long := race(b,
		func() { run(b, zipf(b, requests, keys, 0.8), options) },
		func() { run(b, zipf(b, 10*requests, keys, 0.8), options) })
	b.ReportMetric(long/short, "times-the-time")
	memory := func(n int64) float64 { return float64(peakHeap(b, zipf(b, n, keys, 0.8), options)) }
	b.ReportMetric(memory(10*requests)/memory(requests), "times-the-memory")
}
