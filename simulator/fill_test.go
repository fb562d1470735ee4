package simulator_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/simulator/policies"
	"github.com/winnow/winnow/traces"
)

func TestFillSaysWhichMissesStoreTheirKey(t *testing.T) {
	requests := []traces.Request{
		{Key: 1, NoFill: true}, {Key: 1, NoFill: true}, {Key: 1, NoFill: true}, {Key: 2}, {Key: 2},
		{Key: 3, Op: traces.Set}, {Key: 3, Uncounted: true}, {Key: 3, NoFill: true},
	}
	for fill, hits := range map[simulator.Fill]int64{simulator.FillNever: 1, simulator.FillAsTraced: 2, simulator.FillAlways: 4} {
		// A percentage takes the requests through the temporary file.
		for _, size := range []simulator.Size{{N: 3}, {Percent: 100}} {
			report, err := simulator.Run(t.Context(), script.Of(requests...), simulator.Options{
				Policies: []simulator.Definition{simulator.LRU()}, Sizes: []simulator.Size{size}, Fill: fill,
			})
			require.NoError(t, err)
			assert.Equal(t, simulator.Counts{Requests: 6, Hits: hits}, report.Results[0].Counts, "fill %d at %s", fill, size)
		}
	}
	_, err := simulator.Run(t.Context(), script.Of(traces.Request{}), simulator.Options{Policies: policies.All(), Fill: simulator.FillNever})
	assert.ErrorContains(t, err, "the trace has no writes")
}

func TestManySizesOfLRUAgreeWithOneWhenMissesAreNotFilled(t *testing.T) {
	requests := testtraces.Pattern(t, "absent-keys", 20) // it has no write to give it away
	options := simulator.Options{Policies: []simulator.Definition{simulator.LRU()}}
	all, err := simulator.Run(t.Context(), script.Of(requests...), options)
	require.NoError(t, err)
	require.Greater(t, len(all.Results), 8)
	for _, result := range all.Results {
		options.Sizes = []simulator.Size{result.Size}
		one, err := simulator.Run(t.Context(), script.Of(requests...), options)
		require.NoError(t, err)
		assert.Equal(t, one.Results[0].Counts, result.Counts)
	}
}

// diarist notes what it is told, and never has to evict.
type diarist struct {
	cache *simulator.Cache
	heard *[]string
}

func (d diarist) note(call string, key uint64) {
	*d.heard = append(*d.heard, fmt.Sprint(call, " ", key, " by ", d.cache.Request().Op))
}

func (d diarist) Miss(key uint64)         { d.note("miss", key) }
func (d diarist) Add(s simulator.Slot)    { d.note("add", d.cache.Key(s)) }
func (d diarist) Hit(s simulator.Slot)    { d.note("hit", d.cache.Key(s)) }
func (d diarist) Remove(s simulator.Slot) { d.note("remove", d.cache.Key(s)) }

func TestAPolicyHearsOfMissesAndTellsFillsFromWrites(t *testing.T) {
	var heard []string
	definition := simulator.Definition{Name: "diarist", New: func(c *simulator.Cache) simulator.Policy { return diarist{c, &heard} }}
	trace := script.Of(
		traces.Request{Key: 1, NoFill: true}, traces.Request{Key: 2}, traces.Request{Key: 3, Op: traces.Set},
		traces.Request{Key: 3, Op: traces.Set}, traces.Request{Key: 3}, traces.Request{Key: 4, Op: traces.Delete},
	)
	_, err := simulator.Run(t.Context(), trace, simulator.Options{Policies: []simulator.Definition{definition}, Sizes: []simulator.Size{{N: 9}}})
	require.NoError(t, err)
	assert.Equal(t, []string{"miss 1 by get", "miss 2 by get", "add 2 by get", "add 3 by set", "hit 3 by set", "hit 3 by get"}, heard)
}

func TestWinnowNeedsItsReadsOnAHandOff(t *testing.T) {
	selected, err := simulator.Select(policies.All(), "winnow", "winnow:reads=off")
	require.NoError(t, err)
	report, err := simulator.Run(t.Context(), script.Of(testtraces.Pattern(t, "hand-off-far", 500)...),
		simulator.Options{Policies: selected, Sizes: []simulator.Size{{N: 500}}})
	require.NoError(t, err)
	assert.Greater(t, report.Results[0].HitRatio(), 0.95)
	assert.Less(t, report.Results[1].HitRatio(), report.Results[0].HitRatio())
}
