package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/traces"
)

const oltpFile = "OLTP.lis.zst"

func init() {
	register(section{
		name:  "warmth",
		about: "hit ratios after a restart, and with eight goroutines",
		method: "Both tables replay the trace OLTP through Winnow. The restart comes halfway through the trace. " +
			"The eight goroutines take their requests from one counter, so the trace keeps its order.",
		traces:   []string{oltpFile},
		defaults: settings{workloads: []string{"restart", "goroutines"}, rounds: 3},
		run: func(out io.Writer, s settings) {
			requests := readTrace(oltpFile, "arc")
			if s.wants("restart") {
				afterRestart(s, requests).print(out)
			}
			if s.wants("goroutines") {
				withGoroutines(s, requests).print(out)
			}
		},
	})
}

func afterRestart(s settings, requests []traces.Request) *table {
	const limit, counted = 5000, 50_000
	const unbroken, restored, cold = "no restart", "restored from a snapshot", "started empty"
	before, after := requests[:len(requests)/2], requests[len(requests)/2:][:counted]
	options := winnow.Options[uint64, uint64]{MaxEntries: limit}
	t := newTable(fmt.Sprintf("Percent of the next %d reads that hit.", counted), []string{unbroken, restored, cold})
	all := compare(s.rounds, t.caches, func(_ context.Context, how string) tally {
		old, fresh := must(winnow.New(options)), must(winnow.New(options))
		defer old.Close()
		defer fresh.Close()
		if how != cold {
			drive(adaptWinnow(old), before)
		}
		switch how {
		case unbroken:
			return drive(adaptWinnow(old), after)
		case restored:
			var snapshot bytes.Buffer
			must(0, old.Save(&snapshot))
			must(0, fresh.Load(&snapshot))
		}
		return drive(adaptWinnow(fresh), after)
	})
	medianRow(t, fmt.Sprint("OLTP at ", limit), "%.2f", series[string, tally]{all}, tally.hitPercent)
	return t
}

func withGoroutines(s settings, requests []traces.Request) *table {
	const one, eight = "one goroutine", "eight goroutines"
	t := newTable("Percent of reads that hit, when nobody waits for the cache's upkeep.", []string{one, eight})
	for _, limit := range []int{1000, 15_000} {
		all := compare(s.rounds, t.caches, func(_ context.Context, how string) tally {
			c := open[uint64]("winnow", config{limit: limit})
			defer c.close()
			var next, hits atomic.Int64
			var readers sync.WaitGroup
			for range map[string]int{one: 1, eight: 8}[how] {
				readers.Go(func() {
					for i := int(next.Add(1)); i <= len(requests); i = int(next.Add(1)) {
						hits.Add(int64(c.readThrough([]uint64{requests[i-1].Key}).hits))
					}
				})
			}
			readers.Wait()
			return tally{gets: len(requests), hits: int(hits.Load())}
		})
		medianRow(t, fmt.Sprint("OLTP at ", limit), "%.2f", series[string, tally]{all}, tally.hitPercent)
	}
	return t
}
