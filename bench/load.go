package main

import (
	"context"
	"io"
	"time"
)

func init() {
	register(section{
		name:  "load",
		about: "GetOrLoad with a loader that returns at once",
		method: "Hits are those of the `read` workload. Each miss is on a new key, and evicts an entry. " +
			"Winnow runs the loader on another goroutine, so that a timeout or a cancellation can free the caller.",
		defaults: settings{
			workloads:  []string{"hit", "miss"},
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     7,
			duration:   150 * time.Millisecond,
		},
		run: runLoad,
	})
}

// call is a way to ask a cache for a key.
type call string

const (
	plainGet        call = "Get"
	backgroundLoad  call = "background context"
	cancellableLoad call = "cancellable context"
)

type caller struct {
	cache string
	call  call
}

func runLoad(out io.Writer, s settings) {
	toGet := newTable("Speed of a hit, as a ratio to the same cache's Get. "+s.goroutineNote(), s.caches)
	toBase := newTable("Speed as a multiple of "+baseline+"'s. "+s.goroutineNote(), []string{"winnow"})
	rates := newTable("Millions of calls a second.", s.caches)
	allocations := newTable("Allocations per call.", s.caches)

	speed := tally.millionsPerSecond
	measure := func(name string, w workload[uint64], play func(context.Context, cache[uint64], int) player[uint64], calls ...call) {
		if !s.wants(name) {
			return
		}
		var callers []caller
		for _, how := range calls {
			callers = append(callers, mapTo(s.caches, func(c string) caller { return caller{c, how} })...)
		}
		keys := w.draw()
		all := compareEach(s, callers, func(ctx context.Context, who caller, goroutines int) tally {
			c, requests := w.start(who.cache, keys)
			defer c.close()
			players := w.players(c, goroutines)
			for i := range players {
				switch who.call {
				case backgroundLoad:
					players[i] = play(context.Background(), c, i)
				case cancellableLoad:
					own, cancel := context.WithCancel(context.Background())
					defer cancel()
					players[i] = play(own, c, i)
				}
			}
			return requests.timed(ctx, players, s.duration, c.settle)
		})
		for _, how := range calls {
			label := name + ", " + string(how)
			if how == plainGet { // The speed section has it.
				continue
			}
			toGet.textRow(label, func(c string) []string { return ratioTexts(all, caller{c, how}, caller{c, plainGet}, speed) })
			toBase.textRow(label, func(c string) []string { return ratioTexts(all, caller{c, how}, caller{baseline, how}, speed) })
			rates.row(label, "%.2f", func(c string) []float64 { return all.medians(caller{c, how}, speed) })
			allocations.row(label, "%.2f", func(c string) []float64 { return all.medians(caller{c, how}, tally.allocationsPerRequest) })
		}
	}
	measure("hit", readWorkload, loadKeys, plainGet, backgroundLoad, cancellableLoad)
	measure("miss", evictWorkload, loadNewKeys, backgroundLoad, cancellableLoad)

	for _, t := range []*table{toGet, toBase, rates, allocations} {
		t.print(out)
	}
}

func loadKeys(ctx context.Context, c cache[uint64], _ int) player[uint64] {
	return func(keys []uint64) tally {
		getOrLoad := c.getOrLoad
		for _, k := range keys {
			must(getOrLoad(ctx, k))
		}
		return tally{requests: len(keys)}
	}
}

// loadNewKeys replaces the stream's keys with ones that no goroutine has asked
// for, since a stream that repeats would hit now and then.
func loadNewKeys(ctx context.Context, c cache[uint64], goroutine int) player[uint64] {
	fresh, rank, load := make([]uint64, batch), uint64(goroutine+1)<<40, loadKeys(ctx, c, goroutine)
	return func([]uint64) tally {
		for i := range fresh {
			fresh[i] = keyOf[uint64](rank + uint64(i))
		}
		rank += batch
		return load(fresh)
	}
}
