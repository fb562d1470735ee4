package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"unsafe"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func init() {
	register(section{
		name:  "bytes-misses",
		about: "the byte cache's misses, in the same real memory as each rival",
		method: "These are the rows of [weights](#weights-what-misses-cost-where-sizes-or-load-times-differ), replayed with real bytes. " +
			"A rival is given the row's limit, and takes more than that, for its index or because it has a least size. " +
			"The byte cache is then given what that rival took, on the heap and off it. " +
			"A figure is its misses over the rival's, so under 1 is a lead, and `the best` is the highest in the row. " +
			"A rival that took over twice the limit is left out, and so is a row in which all did. bigcache has four shards here, so that it takes large values.",
		traces:   mapTo(slices.Concat(testtraces.WithSizes, testtraces.WithoutSizes), func(f testtraces.File) string { return f.Name }),
		defaults: settings{workloads: []string{"real-sizes", "modelled-sizes"}, caches: byteRivals},
		run:      runBytesMisses,
	})
}

func runBytesMisses(out io.Writer, s settings) {
	const best = "the best"
	for _, set := range weightedSets {
		if !s.wants(set.name) {
			continue
		}
		t, all := newTable("The byte cache's misses over each rival's, with "+set.name+".", append(slices.Clone(s.caches), best)), map[string][]float64{}
		for _, f := range set.files {
			requests := readTrace(f.Name, f.Format)
			w := testtraces.Weigh(requests[:min(len(requests), testtraces.WeightedRequests)], set.model)
			requests = requests[:must(w.Read(requests))]
			for _, percent := range []int64{1, 10} {
				limit, highest := w.Cost*percent/100, 0.0
				t.rowOfOne(fmt.Sprintf("%s, %.1f MiB", traceName(f.Name), float64(limit)/(1<<20)), "%.3f", func(column string) float64 {
					ratio := highest
					if column != best {
						ratio = missesAgainst(column, requests, limit)
					}
					if ratio == 0 {
						return math.NaN()
					}
					highest, all[column] = max(highest, ratio), append(all[column], ratio)
					return ratio
				})
			}
		}
		t.rowOfOne(meanRow, "%.3f", func(column string) float64 { return mean(all[column]) })
		t.print(out)
	}
}

// missesAgainst returns zero if the rival cannot be made small enough.
func missesAgainst(rival string, requests []traces.Request, limit int64) float64 {
	theirs, memory := replayBytes(rival, requests, limit)
	if memory > 2*limit {
		return 0
	}
	ours, _ := replayBytes(ourByteCache, requests, memory)
	return float64(ours) / float64(theirs)
}

func replayBytes(name string, requests []traces.Request, limit int64) (misses int, memory int64) {
	largest := slices.MaxFunc(requests, func(a, b traces.Request) int { return int(a.Size) - int(b.Size) }).Size
	value, text := make([]byte, largest+8), make([]byte, 8)
	key, empty := unsafe.String(&text[0], len(text)), liveHeap()
	c := openBytes(name, byteConfig{limit: limit, anySize: true})
	defer c.close()
	for _, r := range requests {
		binary.LittleEndian.PutUint64(text, r.Key)
		room := value[:r.Size:r.Size]
		switch r.Op {
		case traces.Delete:
			c.delete(key)
			continue
		case traces.Get:
			if _, ok := c.get(room[:0], key); ok {
				continue
			}
			misses++
		}
		copy(room, text) // or fastcache would store equal large values once
		c.set(key, room)
	}
	memory = c.memory(empty)
	runtime.KeepAlive(value) // as they were in the empty heap
	runtime.KeepAlive(requests)
	return misses, memory
}
