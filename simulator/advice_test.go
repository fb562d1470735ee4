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

// loopAndScan reads 100 keys in a loop, and a new key after each. LRU needs 200 entries for any hit.
func loopAndScan() *script.Trace {
	var requests []traces.Request
	for i := range uint64(10_000) {
		requests = append(requests, traces.Request{Key: i % 100}, traces.Request{Key: 100 + i})
	}
	return script.Of(requests...)
}

func advice(t *testing.T, trace simulator.Trace, sizes ...simulator.Size) *simulator.Advice {
	options := lruAt(sizes...)
	options.Advise = true
	return run(t, trace, options).Advice
}

func TestTheKneeIsPastACliffAndItsNeighborsAreReplayed(t *testing.T) {
	knee := advice(t, loopAndScan()).Knee
	assert.Equal(t, []simulator.Size{entries(120), entries(240), entries(480)}, []simulator.Size{knee.Smaller.Size, knee.Size, knee.Larger.Size})
	assert.Equal(t, []int64{0, 9900, 9900}, []int64{knee.Smaller.Hits, knee.Hits, knee.Larger.Hits})

	options := lruAt()
	options.Advise, options.Policies[0] = true, simulator.Definition{Name: "lru", New: simulator.LRU().New}
	assert.Equal(t, knee, run(t, loopAndScan(), options).Advice.Knee, "in a pass of their own, as for any other policy")
}

func TestAdviceAmongGivenSizes(t *testing.T) {
	a := advice(t, loopAndScan(), entries(5000), entries(10), entries(200), entries(199))
	assert.Equal(t, []int64{199, 200, 5000, 5000}, []int64{a.Knee.Smaller.Size.N, a.Knee.Size.N, a.Knee.Larger.Size.N, a.Largest.Size.N})
	assert.Nil(t, advice(t, loopAndScan(), entries(10), entries(200)), "two sizes are no curve")
	assert.Nil(t, run(t, loopAndScan(), lruAt()).Advice, "it was not asked for")
}

func TestAdviceAtARecordedLimit(t *testing.T) {
	a := advice(t, recorded{loopAndScan(), traces.LiveCache{Policy: "lru", Limit: 100}}, entries(7))
	assert.Nil(t, a.Knee)
	assert.Equal(t, []int64{50, 100, 200}, []int64{a.Limit.Smaller.Size.N, a.Limit.Size.N, a.Limit.Larger.Size.N})
	assert.Equal(t, []int64{0, 0, 9900}, []int64{a.Limit.Smaller.Hits, a.Limit.Hits, a.Limit.Larger.Hits})
}

func TestAWarmUpInTimeIsThatOfItsReads(t *testing.T) {
	requests := script.Reads(300_000, 5000, 1)
	for i := range requests {
		requests[i].Time = time.Hour + time.Duration(i/10)*time.Second
	}
	requests[0].Op = traces.Set // the clock starts at any request
	for _, size := range []simulator.Size{entries(100), {Percent: 5}} {
		byTime, byCount := lruAt(size), lruAt(size)
		byTime.WarmUpTime, byCount.WarmUp = 20_000*time.Second, 199_999
		assert.Equal(t, run(t, script.Of(requests...), byCount), run(t, script.Of(requests...), byTime))
	}

	options := lruAt(entries(1))
	options.WarmUpTime = time.Minute
	_, err := simulator.Run(t.Context(), script.Of(requests[:50]...), options)
	require.ErrorContains(t, err, "the warm-up of 1m0s takes all of the trace's reads; it lasts 4s")
	require.ErrorContains(t, options.Check(traces.Info{}), "no times")
}
