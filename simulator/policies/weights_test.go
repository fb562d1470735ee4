package policies_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

// against returns what Winnow's misses cost over what the peer's do.
func against(t *testing.T, w testtraces.Weighted, peer string, goal simulator.Goal) (ratios [2]float64) {
	sizes := []simulator.Size{{N: w.Cost / 100, Bytes: true}, {N: w.Cost / 10, Bytes: true}}
	results := run(t, &w, simulator.Options{Sizes: sizes, Minimize: goal}, "winnow", peer)
	require.Len(t, results, 4)
	for i := range ratios {
		require.Equal(t, "winnow", results[2*i].Policy)
		ratios[i] = results[2*i].Missed(goal) / results[2*i+1].Missed(goal)
	}
	return ratios
}

// The limits are 1% and 10% of the keys' cost, over a trace's first million requests.
func TestWeightedRows(t *testing.T) {
	if testing.Short() {
		t.Skip("replays tens of millions of requests")
	}
	read := map[testtraces.File][]traces.Request{}
	for _, set := range []struct {
		name, peer  string
		files       []testtraces.File
		model       testtraces.Model
		goal        simulator.Goal
		mean, worst float64
	}{
		{"misses, real sizes", "gdsf:decline=on", testtraces.WithSizes, testtraces.RealSizes, simulator.Misses, 0.99, 1.03},
		{"misses, modelled sizes", "gdsf:decline=on", testtraces.WithoutSizes, testtraces.ModelledSizes, simulator.Misses, 1.04, 1.15},
		{"load time, modelled", "gdsf:decline=on", testtraces.WithoutSizes, testtraces.ModelledTimes, simulator.LoadTime, 1.04, 1.15},
		{"missed bytes, real sizes", "lru", testtraces.WithSizes, testtraces.RealSizes, simulator.MissedBytes, 0.98, 1.01},
		{"missed bytes, modelled sizes", "lru", testtraces.WithoutSizes, testtraces.ModelledSizes, simulator.MissedBytes, 0.95, 1.03},
	} {
		mean := 0.0
		for _, f := range set.files {
			if read[f] == nil {
				requests := testtraces.ReadRequests(t, testtraces.Open(t, f.Name, f.Format))
				read[f] = append(read[f], requests[:min(len(requests), testtraces.WeightedRequests)]...)
			}
			ratios := against(t, testtraces.Weigh(read[f], set.model), set.peer, set.goal)
			t.Logf("  %-34s %.3f %.3f", f.Name, ratios[0], ratios[1])
			assert.Less(t, max(ratios[0], ratios[1]), set.worst, "%s, %s", set.name, f.Name)
			mean += (ratios[0] + ratios[1]) / float64(2*len(set.files))
		}
		t.Logf("%s: mean %.3f of %s", set.name, mean, set.peer)
		assert.LessOrEqual(t, mean, set.mean, set.name)
	}
}

func TestSizesCostNoWorkloadAPointAgainstLRU(t *testing.T) {
	if testing.Short() {
		t.Skip("replays millions of requests")
	}
	const entries = 1000
	workloads := map[string][]traces.Request{}
	for _, name := range traces.Shapes() {
		workloads[name] = testtraces.ReadRequests(t, shape(t, name, entries))
	}
	for _, name := range traces.Patterns() {
		workloads[name] = testtraces.Pattern(t, name, entries)
	}
	for name, requests := range workloads {
		w := testtraces.Weigh(requests, testtraces.ModelledSizes)
		results := replay(t, &w, []simulator.Size{{N: entries * testtraces.MeanModelledSize, Bytes: true}}, "winnow", "lru")
		assert.Greater(t, results[0].HitRatio(), results[1].HitRatio()-0.01, name)
	}
}
