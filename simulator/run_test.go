package simulator_test

import (
	"context"
	"errors"
	"math"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/simulator/policies"
	"github.com/winnow/winnow/traces"
)

func zipf(tb testing.TB, requests, keys int64, exponent float64) *traces.Reader {
	tb.Helper()
	trace, err := traces.Zipf(requests, keys, exponent, 1)
	require.NoError(tb, err)
	return trace
}

func loop(tb testing.TB, requests, keys int64) *traces.Reader {
	tb.Helper()
	trace, err := traces.Loop(requests, keys)
	require.NoError(tb, err)
	return trace
}

func selected(tb testing.TB, specs ...string) []simulator.Definition {
	tb.Helper()
	definitions, err := simulator.Select(policies.All(), specs...)
	require.NoError(tb, err)
	return definitions
}

func sizesOf(results []simulator.Result) (sizes []simulator.Size) {
	for _, r := range results {
		sizes = append(sizes, r.Size)
	}
	return sizes
}

func TestTheOnePassCurveEqualsACacheForEachSize(t *testing.T) {
	skipIfShort(t)
	resized := script.Reads(20_000, 3000, 1)
	resized[777].Size += 500
	for name, requests := range map[string][]traces.Request{
		"reads": script.Reads(150_000, 3000, 1), "resized": resized, "mixed": script.Mixed(20_000, 3000, 1),
	} {
		for _, byBytes := range []bool{false, true} {
			options := lruAt()
			options.Points, options.Bytes, options.WarmUp = 12, byBytes, 1000
			curve := run(t, script.Of(requests...), options).Results
			options.Sizes = sizesOf(curve) // fixed sizes are streamed, each to its own cache
			assert.Equal(t, run(t, script.Of(requests...), options).Results, curve, name)
		}
	}
}

func TestRelativeSizes(t *testing.T) {
	requests := make([]traces.Request, 4000)
	for i := range requests {
		requests[i] = traces.Request{Key: uint64(i % 2000), Size: uint32(1 + i/2000)}
	}
	options := lruAt(simulator.Size{Percent: 5}, entries(100), simulator.Size{Percent: 50, Bytes: true}, simulator.Size{Percent: 1e-9})
	assert.Equal(t, []simulator.Size{entries(100), bytes(2000), entries(1)}, sizesOf(run(t, script.Of(requests...), options).Results))

	options = lruAt()
	options.Points = 3
	assert.Equal(t, []simulator.Size{entries(10), entries(150), entries(2000)}, sizesOf(run(t, script.Of(requests...), options).Results))
	assert.Equal(t, []simulator.Size{entries(1)}, sizesOf(run(t, loop(t, 5, 1), options).Results))
}

func TestWarmUpIsReplayedButNotCounted(t *testing.T) {
	byCount, byShare := lruAt(entries(100)), lruAt(entries(100))
	byCount.WarmUp, byShare.WarmUpShare = 60, 0.06
	for _, options := range []simulator.Options{byCount, byShare} {
		report := run(t, loop(t, 1000, 100), options)
		assert.Equal(t, simulator.Counts{Requests: 940, Hits: 900}, report.Results[0].Counts)
		assert.EqualValues(t, 60, report.WarmUp)
	}
}

func TestTimelineAddsUpInEqualSteps(t *testing.T) {
	for _, n := range []int64{1, 128, 129, 256, 257, 1000, 300_000} {
		result := run(t, zipf(t, n, 1000, 1), lruAt(entries(50))).Results[0]
		assert.LessOrEqual(t, len(result.Timeline), 128)
		assert.Greater(t, len(result.Timeline), min(int(n)-1, 64))
		var sum simulator.Counts
		for i, interval := range result.Timeline {
			sum.Requests, sum.Hits = sum.Requests+interval.Requests, sum.Hits+interval.Hits
			if i < len(result.Timeline)-1 {
				assert.Equal(t, result.Timeline[0].Requests, interval.Requests)
			}
		}
		assert.Equal(t, result.Counts, sum, "%d requests", n)
	}

	options := lruAt(entries(1))
	options.WarmUp, options.Interval = 1, 2
	trace := script.Of([]traces.Request{{Time: 10}, {Time: 11}, {Time: 12, Key: 1}, {Time: 15, Key: 1}}...)
	assert.Equal(t, []simulator.Interval{
		{Start: 1, Counts: simulator.Counts{Requests: 2, Hits: 1}},
		{Start: 5, Counts: simulator.Counts{Requests: 1, Hits: 1}},
	}, run(t, trace, options).Results[0].Timeline)
}

func TestLookAheadCrossesBatches(t *testing.T) {
	const keys, size = 150_000, 1000
	options := simulator.Options{Policies: selected(t, "opt"), Sizes: []simulator.Size{entries(size)}}
	assert.EqualValues(t, size, run(t, loop(t, 2*keys, keys), options).Results[0].Hits)
}

func TestGapClosed(t *testing.T) {
	result := func(policy string, size, hits int64) simulator.Result {
		return simulator.Result{Policy: policy, Size: entries(size), Counts: simulator.Counts{Requests: 100_000, Hits: hits}}
	}
	report := simulator.Report{Results: []simulator.Result{
		result("lru", 1, 1000), result("opt", 1, 5000), result("lru", 2, 9000), result("opt", 2, 9099), result("opt", 3, 9500),
	}}
	for hits, want := range map[int64]float64{2000: 0.25, 0: -0.25} {
		gap, ok := report.GapClosed(result("x", 1, hits))
		assert.True(t, ok)
		assert.Equal(t, want, gap)
	}
	for _, size := range []int64{2, 3} {
		_, ok := report.GapClosed(result("x", size, 9050))
		assert.False(t, ok, "size %d", size)
	}
}

func TestASampleEstimatesTheWholeTrace(t *testing.T) {
	skipIfShort(t)
	options := lruAt(entries(20_000), simulator.Size{Percent: 50})
	whole := run(t, zipf(t, 400_000, 200_000, 0.9), options).Results
	options.SampleRate = 0.1
	for options.Seed = range 2 {
		report := run(t, zipf(t, 400_000, 200_000, 0.9), options)
		assert.Equal(t, 0.1, report.SampleRate)
		assert.Empty(t, report.Warnings)
		for i, r := range report.Results {
			assert.Equal(t, whole[i].Requests, r.Requests)
			assert.InEpsilon(t, whole[i].Size.N, r.Size.N, 0.05)
			assert.InDelta(t, whole[i].HitRatio(), r.HitRatio(), 0.015)
		}
	}
}

// described replaces what a trace says of itself.
type described struct {
	simulator.Trace
	info traces.Info
}

func (d described) Info() traces.Info { return d.info }

func TestARecordedSampleScalesTheCaches(t *testing.T) {
	trace := described{loop(t, 1000, 50), traces.Info{SampleRate: 0.01}}
	report := run(t, trace, lruAt(entries(4900), simulator.Size{Percent: 100}))
	assert.Equal(t, []simulator.Size{entries(4900), entries(5000)}, sizesOf(report.Results))
	assert.EqualValues(t, 0, report.Results[0].Hits)
	assert.EqualValues(t, 950, report.Results[1].Hits)
	require.Len(t, report.Warnings, 1)
	assert.Contains(t, report.Warnings[0], "size 5000 holds under 100 entries")
}

func TestWarnings(t *testing.T) {
	timeless := described{script.Of(traces.Request{TTL: time.Second}), traces.Info{Name: "t", TTLs: true}}
	assert.Equal(t, []string{"t: the trace has TTLs but no times, so nothing expires"}, run(t, timeless, lruAt(entries(1))).Warnings)

	sizeless := []traces.Request{{Size: 1}, {}}
	assert.Equal(t, []string{"script: 1 of 2 reads have a size of 0, or none, and take no room"},
		run(t, script.Of(sizeless...), lruAt(bytes(1))).Warnings)
	assert.Empty(t, run(t, script.Of(sizeless...), lruAt(entries(1))).Warnings)

	warnings := run(t, loop(t, 200, 200), lruAt(entries(1000))).Warnings
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "no key repeats")
}

func TestAWarningForEntriesThatWereStoredTooSmall(t *testing.T) {
	// reads has one key at two sizes, and then another key of 10 bytes.
	reads := func(first, later uint32, others int) simulator.Trace {
		requests := []traces.Request{{Size: first}, {Size: later}, {Size: later}}
		for range others {
			requests = append(requests, traces.Request{Key: 1, Size: 10})
		}
		return script.Of(requests...)
	}
	byPrice := lruAt(entries(2))
	byPrice.Minimize = simulator.MissedBytes
	for _, options := range []simulator.Options{lruAt(bytes(5000)), byPrice} {
		warnings := run(t, reads(2, 999, 0), options).Warnings
		require.Len(t, warnings, 1)
		assert.Contains(t, warnings[0], "up to 2 of 3 reads, with 99.9% of the bytes, hit an entry that was stored at under half")
		assert.Len(t, run(t, reads(2, 999, 1000), options).Warnings, 1, "few reads, but many bytes")
		assert.Empty(t, run(t, reads(2, 10, 1000), options).Warnings, "few of either")
		assert.Empty(t, run(t, reads(500, 999, 0), options).Warnings)
	}
	assert.Empty(t, run(t, reads(2, 999, 0), lruAt(entries(2))).Warnings)
	rewritten := script.Of(traces.Request{Size: 2}, traces.Request{Op: traces.Set, Size: 999}, traces.Request{Size: 999})
	assert.Empty(t, run(t, rewritten, lruAt(bytes(5000))).Warnings)
}

func TestTheMemoryLimitStopsAWideSweepWithinItsFirstBatch(t *testing.T) {
	var heap runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&heap)
	options := simulator.Options{Workers: 1, MaxMemory: int64(heap.HeapAlloc) + 8<<20}
	started := 0
	options.Policies = []simulator.Definition{{Name: "counted", New: func(c *simulator.Cache) simulator.Policy {
		started++
		return simulator.LRU().New(c)
	}}}
	for n := range int64(100) {
		options.Sizes = append(options.Sizes, entries(20_000+n))
	}
	_, err := simulator.Run(t.Context(), loop(t, 20_000, 20_000), options)
	require.ErrorIs(t, err, simulator.ErrMemory)
	assert.Less(t, started, 20, "each takes over a megabyte")
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("long replays")
	}
}

func TestSmallestSize(t *testing.T) {
	skipIfShort(t)
	requests := script.Reads(20_000, 2000, 1)
	for _, byBytes := range []bool{false, true} {
		options := simulator.Options{Policies: selected(t, "lru", "s3fifo", "opt"), Bytes: byBytes}
		report, err := simulator.SmallestSize(t.Context(), script.Of(requests...), options, 0.6)
		require.NoError(t, err)
		for i, r := range report.Results {
			check := run(t, script.Of(requests...), simulator.Options{
				Policies: options.Policies[i : i+1], Sizes: []simulator.Size{r.Size, {N: r.Size.N - 1, Bytes: byBytes}},
			}).Results
			assert.Equal(t, check[0], r)
			assert.GreaterOrEqual(t, r.HitRatio(), 0.6, r.Policy)
			assert.Less(t, check[1].HitRatio(), 0.6, r.Policy)
		}
	}

	for target, want := range map[float64]simulator.Size{0.5: entries(1), 0.99: entries(1)} {
		report, err := simulator.SmallestSize(t.Context(), loop(t, 10, 1), lruAt(), target)
		require.NoError(t, err)
		assert.Equal(t, want, report.Results[0].Size)
	}
	report, err := simulator.SmallestSize(t.Context(), loop(t, 1000, 500), lruAt(), 0.51)
	require.NoError(t, err)
	assert.Equal(t, 0.5, report.Results[0].HitRatio(), "the best there is, short of the target")
}

func TestInspect(t *testing.T) {
	profile, err := simulator.Inspect(t.Context(), script.Of([]traces.Request{
		{Key: 1, Size: 5, Time: 10}, {Key: 1, Size: 7, Time: 10, Op: traces.Set}, {Key: 2, Size: 1, Time: 11},
		{Key: 3, Size: 1, Time: 11}, {Key: 1, Size: 2, Time: 12}, {Key: 9, Time: 15, Op: traces.Delete}, {Key: 4, Size: 1, Time: 14},
	}...), simulator.Options{})
	require.NoError(t, err)
	profile.Trace, profile.Skew = traces.Info{}, 0
	assert.Equal(t, &simulator.Profile{
		SampleRate: 1, Reads: 5, Writes: 1, Deletes: 1, Duration: 5, Keys: 4, Footprint: 10, SeenOnce: 0.75,
		FirstUses: 4, Reuses: []simulator.Reuse{{Distance: 1, Uses: 1}, {Distance: 2}, {Distance: 4, Uses: 1}},
	}, profile)

	for _, exponent := range []float64{0, 0.7, 1.2} {
		profile, err := simulator.Inspect(t.Context(), zipf(t, 100_000, 1000, exponent), simulator.Options{})
		require.NoError(t, err)
		assert.InDelta(t, exponent, profile.Skew, 0.06)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*simulator.Options){
		"no policy":                    func(c *simulator.Options) { c.Policies = nil },
		"needs both a Name and a New":  func(c *simulator.Options) { c.Policies[0].New = nil },
		"size 0 must be":               func(c *simulator.Options) { c.Sizes[0].N = 0 },
		"has no object sizes":          func(c *simulator.Options) { c.Sizes[0].Bytes = true },
		"points must be":               func(c *simulator.Options) { c.Points = 1 << 20 },
		"more than the limit":          func(c *simulator.Options) { c.Sizes = slices.Repeat(c.Sizes, 100_001) },
		"the warm-up takes all":        func(c *simulator.Options) { c.WarmUp = 200_000 },
		"less than the whole trace":    func(c *simulator.Options) { c.WarmUpShare = 1 },
		"not both":                     func(c *simulator.Options) { c.WarmUp, c.WarmUpShare = 1, 0.5 },
		"the sample must be":           func(c *simulator.Options) { c.SampleRate = math.NaN() },
		"has none of the trace's read": func(c *simulator.Options) { c.SampleRate = 1e-30 },
		"cannot be negative":           func(c *simulator.Options) { c.Workers = -1 },
		"choose a longer interval":     func(c *simulator.Options) { c.Interval = 1 },
	} {
		options := lruAt(entries(1))
		change(&options)
		_, err := simulator.Run(t.Context(), loop(t, 200_000, 10), options)
		assert.ErrorContains(t, err, want)
	}
	for _, trace := range []simulator.Trace{script.Of(), script.Of(traces.Request{Op: traces.Set})} {
		_, err := simulator.Run(t.Context(), trace, simulator.Options{Policies: selected(t, "opt")})
		assert.ErrorContains(t, err, "has no reads")
	}
}

// failing breaks off at the end of its trace.
type failing struct{ simulator.Trace }

var errCutOff = errors.New("cut off")

func (f failing) Read(batch []traces.Request) (int, error) {
	n, err := f.Trace.Read(batch)
	if err != nil {
		err = errCutOff
	}
	return n, err
}

func TestAFailedRunGivesNoReportAndLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	for _, policy := range []string{"lru", "opt"} {
		options := simulator.Options{Policies: selected(t, policy), Sizes: []simulator.Size{entries(5)}}
		report, err := simulator.Run(t.Context(), failing{loop(t, 300_000, 10)}, options)
		assert.ErrorIs(t, err, errCutOff)
		assert.Nil(t, report)

		ctx, cancel := context.WithCancel(t.Context())
		options.Progress = func(string, int64, int64) { cancel() }
		_, err = simulator.Run(ctx, loop(t, 1<<40, 10), options)
		assert.ErrorIs(t, err, context.Canceled)
	}
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestOptStopsAtTheMemoryLimit(t *testing.T) {
	skipIfShort(t)
	options := simulator.Options{Policies: selected(t, "opt"), Sizes: []simulator.Size{entries(5)}, MaxMemory: liveHeap() + 16<<20}
	_, err := simulator.Run(t.Context(), loop(t, 2_000_000, 2_000_000), options)
	assert.ErrorIs(t, err, simulator.ErrMemory)
	assert.ErrorContains(t, err, "looking ahead")
}

// peakHeap returns the most that a run adds to the live heap, as seen between batches.
func peakHeap(tb testing.TB, trace simulator.Trace, options simulator.Options) int64 {
	before, peak := liveHeap(), int64(0)
	options.Progress = func(string, int64, int64) { peak = max(peak, liveHeap()-before) }
	run(tb, trace, options)
	return peak
}

func TestMemoryDoesNotGrowWithRequests(t *testing.T) {
	skipIfShort(t)
	for name, options := range map[string]simulator.Options{
		"fixed sizes":  {Policies: selected(t, "winnow", "lirs"), Sizes: []simulator.Size{entries(1000)}},
		"chosen sizes": {Policies: selected(t, "lru")},
		"opt":          {Policies: selected(t, "opt"), Sizes: []simulator.Size{{Percent: 1}}},
	} {
		short, long := peakHeap(t, loop(t, 300_000, 5000), options), peakHeap(t, loop(t, 3_000_000, 5000), options)
		assert.Less(t, float64(long), 1.2*float64(short), name)
	}
}
