package policies_test

import (
	"io"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

type traceFile struct{ name, format string }

var (
	withSizes = []traceFile{
		{"request.trace.xz", "adaptsize"}, {"cloudPhysicsIO.oracleGeneral.bin", "oracle-general"}, {"services/sec-edgar.csv.zst", "csv"},
	}
	withoutSizes = []traceFile{
		{"OLTP.lis.zst", "arc"}, {"web07.trace.xz", "cache2k"}, {"scarab-recs.trace.xz", "scarab"}, {"orm-busy.trace.xz", "cache2k"},
		{"services/ibm-docker.csv.zst", "csv"}, {"services/movietweetings.csv.zst", "csv"},
	}
)

// weighted is a trace in which a key keeps its first size and load time.
type weighted struct {
	requests []traces.Request
	cost     int64 // of all keys
	writes   bool
}

// A model draws a key's figures, whatever its popularity.
type model func(first *traces.Request, random *rand.Rand)

func realSizes(*traces.Request, *rand.Rand) {}

const meanModelledSize = 3081

func modelledSizes(r *traces.Request, random *rand.Rand) {
	r.Size = 1 + uint32(1000*math.Exp(1.5*random.NormFloat64()))
}

func modelledTimes(r *traces.Request, random *rand.Rand) {
	r.Size, r.LoadTime = 1, time.Millisecond
	if percent := random.IntN(100); percent >= 95 {
		r.LoadTime = 100 * time.Millisecond
	} else if percent >= 80 {
		r.LoadTime = 10 * time.Millisecond
	}
}

func weigh(requests []traces.Request, draw model) (w weighted) {
	random, firsts := rand.New(rand.NewPCG(1, 1)), map[uint64]int{}
	w.requests = make([]traces.Request, len(requests))
	for i, r := range requests {
		if first, seen := firsts[r.Key]; seen {
			r.Size, r.LoadTime = w.requests[first].Size, w.requests[first].LoadTime
		} else {
			draw(&r, random)
			firsts[r.Key], w.cost = i, w.cost+int64(r.Size)
		}
		r.Time, r.TTL = 0, 0
		w.requests[i], w.writes = r, w.writes || r.Op != traces.Get
	}
	return w
}

func (w *weighted) Info() traces.Info {
	return traces.Info{Sizes: true, LoadTimes: true, Writes: w.writes, SampleRate: 1}
}

func (w *weighted) Read(batch []traces.Request) (int, error) {
	n := copy(batch, w.requests)
	if w.requests = w.requests[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}

// against returns what Winnow's misses cost over what the peer's do.
func (w weighted) against(t *testing.T, peer string, goal simulator.Goal) (ratios [2]float64) {
	sizes := []simulator.Size{{N: w.cost / 100, Bytes: true}, {N: w.cost / 10, Bytes: true}}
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
	read := map[traceFile][]traces.Request{}
	for _, set := range []struct {
		name, peer  string
		files       []traceFile
		model       model
		goal        simulator.Goal
		mean, worst float64
	}{
		{"misses, real sizes", "gdsf:decline=on", withSizes, realSizes, simulator.Misses, 0.99, 1.03},
		{"misses, modelled sizes", "gdsf:decline=on", withoutSizes, modelledSizes, simulator.Misses, 1.04, 1.15},
		{"load time, modelled", "gdsf:decline=on", withoutSizes, modelledTimes, simulator.LoadTime, 1.04, 1.15},
		{"missed bytes, real sizes", "lru", withSizes, realSizes, simulator.MissedBytes, 0.98, 1.01},
		{"missed bytes, modelled sizes", "lru", withoutSizes, modelledSizes, simulator.MissedBytes, 0.95, 1.03},
	} {
		mean := 0.0
		for _, f := range set.files {
			if read[f] == nil {
				requests := testtraces.ReadRequests(t, testtraces.Open(t, f.name, f.format))
				read[f] = append(read[f], requests[:min(len(requests), 1_000_000)]...)
			}
			ratios := weigh(read[f], set.model).against(t, set.peer, set.goal)
			t.Logf("  %-34s %.3f %.3f", f.name, ratios[0], ratios[1])
			assert.Less(t, max(ratios[0], ratios[1]), set.worst, "%s, %s", set.name, f.name)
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
		w := weigh(requests, modelledSizes)
		results := replay(t, &w, []simulator.Size{{N: entries * meanModelledSize, Bytes: true}}, "winnow", "lru")
		assert.Greater(t, results[0].HitRatio(), results[1].HitRatio()-0.01, name)
	}
}
