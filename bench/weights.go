package main

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/policies"
)

// weightedSet is one table of the weights section.
type weightedSet struct {
	name, caption, peer string
	files               []testtraces.File
	model               testtraces.Model
	goal                simulator.Goal
}

const gdsf = "gdsf:decline=on"

var weightedSets = []weightedSet{
	{"real-sizes", "Misses over GDSF's, with real sizes.", gdsf, testtraces.WithSizes, testtraces.RealSizes, simulator.Misses},
	{"modelled-sizes", "Misses over GDSF's, with modelled sizes.", gdsf, testtraces.WithoutSizes, testtraces.ModelledSizes, simulator.Misses},
	{
		"load-times", "Time spent on misses over GDSF's, with `Minimize: LoadTime` and modelled load times.",
		gdsf, testtraces.WithoutSizes, testtraces.ModelledTimes, simulator.LoadTime,
	},
	{
		"real-bytes", "Missed bytes over LRU's, with `Minimize: MissedCost` and real sizes.",
		"lru", testtraces.WithSizes, testtraces.RealSizes, simulator.MissedBytes,
	},
	{
		"modelled-bytes", "Missed bytes over LRU's, with `Minimize: MissedCost` and modelled sizes.",
		"lru", testtraces.WithoutSizes, testtraces.ModelledSizes, simulator.MissedBytes,
	},
}

func init() {
	register(section{
		name:  "weights",
		about: "what misses cost where sizes or load times differ",
		method: "The simulator replays up to a million requests of each trace, with room for 1% and 10% of the keys' total size. " +
			"A figure is what Winnow's misses cost, divided by what a peer's do, so under 1 is a lead. " +
			"GDSF is a policy that ranks every entry by frequency and price over size. It is told the same prices, and may refuse a new entry. " +
			"Modelled sizes are log-normal, with a median of 1,000 bytes and a sigma of 1.5. " +
			"Modelled load times are 1 ms for 80% of keys, 10 ms for 15% and 100 ms for 5%. Every run gives the same figures.",
		traces:   mapTo(slices.Concat(testtraces.WithSizes, testtraces.WithoutSizes), func(f testtraces.File) string { return f.Name }),
		defaults: settings{workloads: mapTo(weightedSets, func(set weightedSet) string { return set.name })},
		run:      runWeights,
	})
}

func runWeights(out io.Writer, s settings) {
	const small, large, both = "room for 1%", "room for 10%", "both"
	for _, set := range weightedSets {
		if !s.wants(set.name) {
			continue
		}
		t, all := newTable(set.caption, []string{small, large, both}), map[string][]float64{}
		for _, f := range set.files {
			inSmall, inLarge := set.ratios(f)
			row := map[string]float64{small: inSmall, large: inLarge, both: (inSmall + inLarge) / 2}
			t.rowOfOne(traceName(f.Name), "%.3f", func(column string) float64 {
				if all[column] = append(all[column], row[column]); column == both {
					return math.NaN()
				}
				return row[column]
			})
		}
		t.rowOfOne(meanRow, "%.3f", func(column string) float64 { return mean(all[column]) })
		t.print(out)
	}
}

func (set weightedSet) ratios(f testtraces.File) (inSmall, inLarge float64) {
	requests := readTrace(f.Name, f.Format)
	w := testtraces.Weigh(requests[:min(len(requests), testtraces.WeightedRequests)], set.model)
	sizes := []simulator.Size{{N: w.Cost / 100, Bytes: true}, {N: w.Cost / 10, Bytes: true}}
	r := simulate(&w, simulator.Options{Sizes: sizes, Minimize: set.goal}, "winnow", set.peer)
	return r[0].Missed(set.goal) / r[1].Missed(set.goal), r[2].Missed(set.goal) / r[3].Missed(set.goal)
}

// simulate returns a result for each size and, within that, for each policy.
func simulate(trace simulator.Trace, options simulator.Options, specs ...string) []simulator.Result {
	options.Policies = must(simulator.Select(policies.All(), specs...))
	return must(simulator.Run(context.Background(), trace, options)).Results
}
