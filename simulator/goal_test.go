package simulator_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/traces"
)

// priceLog is a policy that notes each price it is told, in a cache that never fills.
type priceLog struct {
	cache  *simulator.Cache
	prices *[]int64
}

func (p priceLog) Add(s simulator.Slot)  { *p.prices = append(*p.prices, p.cache.Price(s)) }
func (p priceLog) Hit(s simulator.Slot)  { p.Add(s) }
func (p priceLog) Remove(simulator.Slot) {}

func pricesTold(t *testing.T, trace simulator.Trace, goal simulator.Goal) (prices []int64) {
	d := simulator.Definition{Name: "log", New: func(c *simulator.Cache) simulator.Policy { return priceLog{c, &prices} }}
	run(t, trace, simulator.Options{Policies: []simulator.Definition{d}, Sizes: []simulator.Size{entries(9)}, Minimize: goal})
	return prices
}

func TestAPriceIsThatOfTheRequestThatStoredTheEntry(t *testing.T) {
	requests := []traces.Request{
		{Key: 1, Size: 10, LoadTime: 5}, {Key: 1, Size: 20, LoadTime: 6}, {Key: 1, Op: traces.Set, Size: 30, LoadTime: 7},
		{Key: 1, Op: traces.Set, Size: 40}, {Key: 2},
	}
	for goal, want := range map[simulator.Goal][]int64{
		simulator.AsRecorded:  {1, 1, 1, 1, 1},
		simulator.MissedBytes: {10, 10, 30, 40, 1},
		simulator.LoadTime:    {5, 5, 7, 7, 1},
	} {
		assert.Equal(t, want, pricesTold(t, script.Of(requests...), goal), goal)
	}
}

// recorded is a trace that a live cache wrote.
type recorded struct {
	*script.Trace
	live traces.LiveCache
}

func (r recorded) Info() traces.Info {
	info := r.Trace.Info()
	info.Live, info.Writes = r.live, true
	return info
}

func TestARecordingSetsTheGoalAndStandsInForUnknownLoadTimes(t *testing.T) {
	trace := func() simulator.Trace {
		return recorded{
			script.Of(traces.Request{Key: 1, LoadTime: 10}, traces.Request{Key: 2, LoadTime: 30}, traces.Request{Key: 3}),
			traces.LiveCache{Policy: "winnow", Minimize: "time"},
		}
	}
	assert.Equal(t, []int64{10, 30, 20}, pricesTold(t, trace(), simulator.AsRecorded))
	assert.Equal(t, []int64{1, 1, 1}, pricesTold(t, trace(), simulator.Misses))
}

func TestTimeOnMissesIsTheSameByEveryRoute(t *testing.T) {
	requests := script.Reads(5000, 300, 1)
	var all, firsts time.Duration
	seen := map[uint64]bool{}
	for i := range requests {
		r := &requests[i]
		r.LoadTime = time.Duration(r.Key%7) * time.Millisecond
		if all += r.LoadTime; !seen[r.Key] {
			seen[r.Key], firsts = true, firsts+r.LoadTime
		}
	}
	curve := run(t, script.Of(requests...), lruAt()).Results
	for _, result := range curve {
		assert.Equal(t, result.Counts, run(t, script.Of(requests...), lruAt(result.Size)).Results[0].Counts)
	}
	whole := curve[len(curve)-1]
	assert.InDelta(t, all.Seconds(), whole.RequestedSeconds, 1e-9)
	assert.InDelta(t, firsts.Seconds(), whole.Missed(simulator.LoadTime), 1e-9)
	assert.InDelta(t, 1-firsts.Seconds()/all.Seconds(), whole.Saved(simulator.LoadTime), 1e-9)

	sampled := lruAt(whole.Size)
	sampled.SampleRate = 0.5
	estimate := run(t, script.Of(requests...), sampled).Results[0]
	assert.InDelta(t, whole.RequestedSeconds, estimate.RequestedSeconds, 1e-9)
	assert.InEpsilon(t, whole.MissedSeconds, estimate.MissedSeconds, 0.3)
}

func TestAGoalNeedsItsField(t *testing.T) {
	for goal, want := range map[simulator.Goal]string{simulator.MissedBytes: "no object sizes", simulator.LoadTime: "no load times", 9: "not 9"} {
		options := lruAt()
		options.Minimize = goal
		_, err := simulator.Run(t.Context(), script.Of(traces.Request{}), options)
		require.ErrorContains(t, err, want)
	}
}
