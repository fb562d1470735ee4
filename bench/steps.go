package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

const stepsLimit = 1000

// switchedSteps leaves out cost-aware, which does nothing where all entries weigh the same.
var switchedSteps = []string{"skip-hits", "bursts", "near-misses", "far-misses", "recency", "second-look"}

func init() {
	register(section{
		name:  "steps",
		about: "what the policy's steps add",
		method: fmt.Sprintf("The simulator replays the [shapes](traces.md#generators) with a limit of %d entries, and switches off "+
			"one [step](policy.md#the-steps) at a time. `cost-aware` has no column, because these entries all weigh the same. "+
			"Every run gives the same figures.", stepsLimit),
		defaults: settings{workloads: traces.Shapes()},
		run:      runSteps,
	})
}

func runSteps(out io.Writer, s settings) {
	columns := slices.Concat([]string{"winnow"}, mapTo(switchedSteps, func(step string) string { return "no " + step }), []string{"w-tinylfu", "lru"})
	specs := slices.Concat([]string{"winnow"}, mapTo(switchedSteps, func(step string) string { return "winnow:" + step + "=off" }), []string{"w-tinylfu", "lru"})
	t, all := newTable("Percent of reads that hit.", columns), map[string][]float64{}
	for _, name := range s.workloads {
		r := simulate(must(traces.Shape(name, stepsLimit, 1)), simulator.Options{Sizes: []simulator.Size{{N: stepsLimit}}}, specs...)
		t.rowOfOne(name, "%.2f", func(column string) float64 {
			percent := 100 * r[slices.Index(columns, column)].HitRatio()
			all[column] = append(all[column], percent)
			return percent
		})
	}
	t.rowOfOne(meanRow, "%.2f", func(column string) float64 { return mean(all[column]) })
	t.print(out)
}
