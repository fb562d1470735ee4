package policies_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/simulator/policies"
	"github.com/winnow/winnow/simulator/policytest"
	"github.com/winnow/winnow/traces"
)

func Example() {
	trace, err := traces.Loop(100_000, 1000)
	if err != nil {
		log.Fatal(err)
	}
	selected, err := simulator.Select(policies.All(), "lru", "lirs:hir=0.01/0.5", "opt")
	if err != nil {
		log.Fatal(err)
	}
	report, err := simulator.Run(context.Background(), trace, simulator.Options{
		Policies: selected,
		Sizes:    []simulator.Size{{Percent: 50}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range report.Results {
		fmt.Printf("%s at %s: %.0f%%\n", r.Policy, r.Size, 100*r.HitRatio())
	}
	// Output:
	// lru at 500: 0%
	// lirs:hir=0.01 at 500: 49%
	// lirs:hir=0.5 at 500: 25%
	// opt at 500: 50%
}

func run(t *testing.T, trace simulator.Trace, config simulator.Options, specs ...string) []simulator.Result {
	t.Helper()
	var err error
	config.Policies, err = simulator.Select(policies.All(), specs...)
	require.NoError(t, err)
	report, err := simulator.Run(t.Context(), trace, config)
	require.NoError(t, err)
	return report.Results
}

func replay(t *testing.T, trace simulator.Trace, sizes []simulator.Size, specs ...string) []simulator.Result {
	t.Helper()
	return run(t, trace, simulator.Options{Sizes: sizes}, specs...)
}

func shape(t *testing.T, name string, capacity int) *traces.Reader {
	t.Helper()
	trace, err := traces.Shape(name, capacity, 1)
	require.NoError(t, err)
	return trace
}

func TestConformance(t *testing.T) {
	for _, d := range policies.All() {
		t.Run(d.Name, func(t *testing.T) {
			t.Parallel()
			assert.NoError(t, policytest.Check(d))
		})
	}
}

// Each letter is a read, in capitals where it must hit. The cases were worked out from each policy's rules.
func TestSmallCases(t *testing.T) {
	for _, test := range []struct {
		policy string
		size   int64
		reads  string
	}{
		{"lru", 2, "abAcAb"},
		{"fifo", 2, "abAcBa"},
		{"clock", 2, "abAcAdAc"},
		{"sieve", 3, "abcAdefA"},
		{"lfu", 2, "aAAbBcbA"},
		{"gdsf", 2, "aAbcda"},
		{"slru:protected=0.5", 2, "aAbcdADea"},
		{"2q:in=0:out=1", 2, "abAcadefA"},
		{"arc", 2, "aAbcAbCa"},
		{"s3fifo:small=0.5", 2, "aAAbcdA"},
		{"s3fifo:small=0.5", 2, "aAbca"},
		{"lirs", 3, "abcdAcBd"},
		{"clock-pro", 3, "abcdeAB"},
		{"opt", 1, "abAb"},
		{"belady", 1, "abab"},
		{"belady", 2, "abcAb"},
	} {
		var requests []traces.Request
		for _, letter := range strings.ToLower(test.reads) {
			requests = append(requests, traces.Request{Key: uint64(letter)})
		}
		result := run(t, script.Of(requests...), simulator.Options{Sizes: []simulator.Size{{N: test.size}}, Interval: 1}, test.policy)[0]
		got := []byte(strings.ToLower(test.reads))
		for i, interval := range result.Timeline {
			got[i] -= byte(interval.Hits) * ('a' - 'A')
		}
		assert.Equal(t, test.reads, string(got), test.policy)
	}
}

func TestNothingBeatsOpt(t *testing.T) {
	for seed := range uint64(4) {
		requests := script.Mixed(4000, 20<<seed, seed)
		for i := range requests {
			requests[i].TTL = 0
			if seed%2 == 0 {
				requests[i].Op = traces.Get
			}
		}
		for _, size := range []int64{1, 3, 16} {
			results := replay(t, script.Of(requests...), []simulator.Size{{N: size}}, "opt", "all")
			for _, r := range results[1:] {
				assert.LessOrEqual(t, r.Hits, results[0].Hits, "%s at %d, seed %d", r.Policy, size, seed)
			}
		}
	}
}

// mostHits tries every choice of victim, the newcomer among them.
func mostHits(requests []traces.Request, resident uint, room int) int64 {
	if len(requests) == 0 {
		return 0
	}
	r, rest := requests[0], requests[1:]
	switch bit := uint(1) << r.Key; {
	case resident&bit == 0 && r.Op == traces.Delete, resident&bit != 0 && r.Op == traces.Set:
		return mostHits(rest, resident, room)
	case r.Op == traces.Delete:
		return mostHits(rest, resident&^bit, room+1)
	case resident&bit != 0:
		return 1 + mostHits(rest, resident, room)
	case room > 0:
		return mostHits(rest, resident|bit, room-1)
	default:
		var best int64
		for victims := resident | bit; victims != 0; victims &= victims - 1 {
			best = max(best, mostHits(rest, (resident|bit)&^(victims&-victims), 0))
		}
		return best
	}
}

func TestOptMatchesAnExhaustiveSearch(t *testing.T) {
	for seed := range uint64(60) {
		requests := script.Mixed(18, 1000, seed)
		for i, r := range requests {
			requests[i] = traces.Request{Key: r.Key % 5, Op: r.Op}
		}
		got := replay(t, script.Of(requests...), []simulator.Size{{N: 2}}, "opt")[0]
		assert.Equal(t, mostHits(requests, 0, 2), got.Hits, "seed %d", seed)
	}
}

func TestEveryParameterHasAnEffect(t *testing.T) {
	if testing.Short() {
		t.Skip("many replays")
	}
	requests := script.Reads(40_000, 3000, 1)
	for _, key := range testtraces.ReadKeys(t, shape(t, "pairs", 200)) {
		requests = append(requests, traces.Request{Key: key, Size: 50})
	}
	sizes := []simulator.Size{{N: 200}, {N: 1000}, {N: 10_000, Bytes: true}}
	for _, d := range policies.All() {
		for _, p := range d.Params {
			changed := p
			if changed.Value = (p.Min + p.Value) / 2; p.Switch {
				changed.Value = 1 - p.Value
			} else if changed.Value > 1 {
				changed.Value = p.Min
			}
			results := replay(t, script.Of(requests...), sizes, d.Name, d.Name+":"+changed.String())
			same := true
			for pair := range slices.Chunk(results, 2) {
				same = same && slices.Equal(pair[0].Timeline, pair[1].Timeline)
			}
			assert.False(t, same, "%s:%s", d.Name, changed)
		}
	}
}

func TestWinnowWithoutItsStepsIsWTinyLFU(t *testing.T) {
	bare := "winnow"
	for _, p := range policies.All()[0].Params {
		if p.Switch {
			bare += ":" + p.Name + "=off"
		}
	}
	results := replay(t, shape(t, "pairs-and-zipf", 200), []simulator.Size{{N: 200}}, bare, "w-tinylfu", "tinylfu")
	assert.True(t, slices.Equal(results[1].Timeline, results[0].Timeline))
	assert.NotEqual(t, results[1].Timeline, results[2].Timeline)
}

func TestWinnowPredictsTheRealCache(t *testing.T) {
	if testing.Short() {
		t.Skip("a long replay")
	}
	const capacity = 1000
	for _, name := range []string{"zipf", "pairs-and-zipf"} {
		cache, err := winnow.New(winnow.Options[uint64, bool]{MaxEntries: capacity})
		require.NoError(t, err)
		keys, hits := testtraces.ReadKeys(t, shape(t, name, capacity)), 0
		for _, key := range keys {
			if _, ok := cache.Get(key); ok {
				hits++
			} else {
				require.NoError(t, cache.Set(key, true))
				cache.CleanUp()
			}
		}
		require.NoError(t, cache.Close())

		simulated := replay(t, shape(t, name, capacity), []simulator.Size{{N: capacity}}, "winnow")[0]
		assert.InDelta(t, float64(hits)/float64(len(keys)), simulated.HitRatio(), 0.015, name)
	}
}

func TestClockProKeepsPartOfALoopAndFollowsRecency(t *testing.T) {
	sizes := []simulator.Size{{N: 200}}
	trace, err := traces.Loop(50_000, 300)
	require.NoError(t, err)
	loop := replay(t, trace, sizes, "clock-pro", "lirs", "clock")
	assert.InDelta(t, loop[1].HitRatio(), loop[0].HitRatio(), 0.05)
	assert.Zero(t, loop[2].Hits)

	drift := replay(t, shape(t, "drift", 200), sizes, "clock-pro", "lru")
	assert.InDelta(t, drift[1].HitRatio(), drift[0].HitRatio(), 0.02)
}

func TestASeedRepeatsARunOnAnyNumberOfWorkers(t *testing.T) {
	requests := script.Mixed(20_000, 2000, 1)
	with := func(seed uint64, workers int) []simulator.Result {
		return run(t, script.Of(requests...), simulator.Options{Points: 2, Seed: seed, Workers: workers}, "all")
	}
	first := with(1, 1)
	assert.Equal(t, first, with(1, 7))
	assert.NotEqual(t, first, with(2, 1))
}
