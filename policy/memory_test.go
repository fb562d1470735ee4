package policy_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/footprint"
	"github.com/winnow/winnow/policy"
	"github.com/winnow/winnow/timerwheel"
)

func measured[T any](value *T) int64 {
	return footprint.NewMeter[*T](func(footprint.Doubt) {}).Measure(&value, 0, 1<<40)
}

func TestBytesIsWithinAKiB(t *testing.T) {
	p, err := policy.New(policy.Options{Capacity: 1 << 40})
	require.NoError(t, err)
	wheel := timerwheel.New(0, nil)
	for slot := range policy.Slot(50_000) {
		if slot&(slot-1) == 0 {
			assert.InDelta(t, measured(p), p.Bytes(), 1024, "%d entries", slot)
			assert.InDelta(t, measured(wheel), wheel.Bytes(), 1024, "%d timers", slot)
		}
		p.Insert(slot, slot*0x9e3779b1, int64(slot%100), 1)
		wheel.Schedule(slot, 1)
	}
}

func TestPrefetchForeseesVictimsAndChangesNothing(t *testing.T) {
	replay := func(prefetches bool, costs int64) (victims []policy.Victim, foreseen int) {
		p, err := policy.New(policy.Options{Capacity: 100 * costs})
		require.NoError(t, err)
		random := rand.New(rand.NewPCG(1, 2))
		for range 10_000 {
			slot := policy.Slot(random.IntN(1 + random.IntN(1000)))
			if p.Contains(slot) {
				p.Hit(slot)
				continue
			}
			var likely []policy.Victim
			if p.Miss(slot * 0x9e3779b1); prefetches {
				likely = p.Prefetch(slot*0x9e3779b1, nil)
			}
			p.Insert(slot, slot*0x9e3779b1, 1+int64(slot)%costs, 1)
			for v, ok := p.Evict(); ok; v, ok = p.Evict() {
				if victims = append(victims, v); slices.Contains(likely, v) {
					foreseen++
				}
			}
		}
		return victims, foreseen
	}
	for _, costs := range []int64{1, 50} {
		without, _ := replay(false, costs)
		with, foreseen := replay(true, costs)
		assert.True(t, slices.Equal(without, with))
		assert.Greater(t, foreseen, len(with)/3, "costs up to %d", costs)
	}
}
