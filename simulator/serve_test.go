package simulator_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/traces"
)

func entries(n int64) simulator.Size { return simulator.Size{N: n} }
func bytes(n int64) simulator.Size   { return simulator.Size{N: n, Bytes: true} }

func lruAt(sizes ...simulator.Size) simulator.Options {
	return simulator.Options{Policies: []simulator.Definition{simulator.LRU()}, Sizes: sizes}
}

func run(tb testing.TB, trace simulator.Trace, options simulator.Options) *simulator.Report {
	tb.Helper()
	report, err := simulator.Run(tb.Context(), trace, options)
	require.NoError(tb, err)
	return report
}

// modelLRU follows the documented rules in the plainest way.
func modelLRU(requests []traces.Request, capacity simulator.Size) (counts simulator.Counts) {
	var cache []traces.Request // as stored, oldest first
	written := map[uint64]traces.Request{}
	room := func() (sum int64) {
		if !capacity.Bytes {
			return int64(len(cache))
		}
		for _, e := range cache {
			sum += int64(e.Size)
		}
		return sum
	}
	for _, r := range requests {
		cache = slices.DeleteFunc(cache, func(e traces.Request) bool { return e.TTL > 0 && e.Time+e.TTL <= r.Time })
		i := slices.IndexFunc(cache, func(e traces.Request) bool { return e.Key == r.Key })
		if r.LoadTime == 0 {
			r.LoadTime = written[r.Key].LoadTime
		}
		switch r.Op {
		case traces.Set:
			written[r.Key] = r
		case traces.Get:
			if r.Size == 0 {
				r.Size = written[r.Key].Size
			}
			if r.TTL == 0 {
				r.TTL = written[r.Key].TTL
			}
			counts.Requests, counts.RequestedBytes = counts.Requests+1, counts.RequestedBytes+int64(r.Size)
			if counts.RequestedSeconds += r.LoadTime.Seconds(); i >= 0 {
				counts.Hits, counts.HitBytes = counts.Hits+1, counts.HitBytes+int64(r.Size)
				r = cache[i]
			} else if counts.MissedSeconds += r.LoadTime.Seconds(); r.NoFill {
				continue
			}
		}
		if i >= 0 {
			cache = slices.Delete(cache, i, i+1)
		}
		if r.Op != traces.Delete && (!capacity.Bytes || int64(r.Size) <= capacity.N) {
			cache = append(cache, r)
		}
		for room() > capacity.N {
			cache = cache[1:]
		}
	}
	return counts
}

func TestLRUMatchesAModel(t *testing.T) {
	skipIfShort(t)
	sizes := []simulator.Size{entries(1), entries(7), entries(60), bytes(1), bytes(90), bytes(2000), bytes(1 << 33)}
	for seed := range uint64(6) {
		requests := script.Mixed(3000, 10<<seed, seed)
		streamed := run(t, script.Of(requests...), lruAt(sizes...)).Results
		spooled := run(t, script.Of(requests...), lruAt(append(sizes, simulator.Size{Percent: 100})...)).Results
		for i, size := range sizes {
			assert.Empty(t, cmp.Diff(modelLRU(requests, size), streamed[i].Counts, cmpopts.EquateApprox(1e-9, 0)), "size %s, seed %d", size, seed)
			assert.Equal(t, streamed[i], spooled[i])
		}
	}
}

func TestExtremeSizesAndKeysAreCountedExactly(t *testing.T) {
	const huge = math.MaxUint32
	once := []traces.Request{{Key: 1 << 63, Size: 0}, {Key: math.MaxUint64, Size: huge}, {Key: 0, Size: 10}, {Key: 1<<63 + 1, Size: 11}}
	results := run(t, script.Of(slices.Repeat(once, 3)...), lruAt(bytes(10), bytes(huge+21), entries(4))).Results

	const total = 3 * (huge + 21)
	assert.Equal(t, simulator.Counts{Requests: 12, Hits: 4, RequestedBytes: total, HitBytes: 20}, results[0].Counts)
	assert.Equal(t, simulator.Counts{Requests: 12, Hits: 8, RequestedBytes: total, HitBytes: 2 * (huge + 21)}, results[1].Counts)
	assert.Equal(t, results[1].Counts, results[2].Counts)
}

func TestExpiry(t *testing.T) {
	set := func(at, ttl time.Duration) traces.Request { return traces.Request{Op: traces.Set, Time: at, TTL: ttl} }
	get := func(at time.Duration) traces.Request { return traces.Request{Time: at} }
	for name, test := range map[string]struct {
		requests []traces.Request
		hits     int64
	}{
		"readable until the deadline":   {[]traces.Request{set(0, 10), get(9)}, 1},
		"gone at the deadline":          {[]traces.Request{set(0, 10), get(10)}, 0},
		"a hit does not extend it":      {[]traces.Request{set(0, 10), get(9), get(10)}, 1},
		"a refill has the last TTL":     {[]traces.Request{set(0, 10), get(10), get(19), get(20)}, 1},
		"a write without a TTL ends it": {[]traces.Request{set(0, 10), set(1, 0), get(99)}, 1},
		"time never steps back":         {[]traces.Request{get(100), set(0, 10), get(105)}, 1},
		"the longest TTL saturates":     {[]traces.Request{set(5, math.MaxInt64), get(math.MaxInt64)}, 1},
	} {
		assert.Equal(t, test.hits, run(t, script.Of(test.requests...), lruAt(entries(1))).Results[0].Hits, name)
	}
}

// diary is a policy that notes its calls, for a cache that never fills.
type diary struct{ calls []byte }

func (d *diary) Add(simulator.Slot)    { d.calls = append(d.calls, 'a') }
func (d *diary) Hit(simulator.Slot)    { d.calls = append(d.calls, 'h') }
func (d *diary) Remove(simulator.Slot) { d.calls = append(d.calls, 'r') }

type updatingDiary struct{ *diary }

func (d updatingDiary) Update(simulator.Slot) { d.calls = append(d.calls, 'u') }

func TestWhatAPolicyIsToldOfWrites(t *testing.T) {
	requests := []traces.Request{
		{Size: 1},                 // a miss
		{Size: 1, Op: traces.Set}, // its fill, which is not a second use
		{Size: 1, Op: traces.Set},
		{Size: 2, Op: traces.Set},
		{Op: traces.Delete},
	}
	plain, updating := &diary{}, updatingDiary{&diary{}}
	run(t, script.Of(requests...), simulator.Options{Sizes: []simulator.Size{bytes(10)}, Policies: []simulator.Definition{
		{Name: "plain", New: func(*simulator.Cache) simulator.Policy { return plain }},
		{Name: "updating", New: func(*simulator.Cache) simulator.Policy { return updating }},
	}})
	assert.Equal(t, "a"+"h"+"ra"+"r", string(plain.calls))
	assert.Equal(t, "a"+"u"+"hu"+"hu"+"r", string(updating.calls))
}
