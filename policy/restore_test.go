package policy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// restoreInto copies c, as a restart in another process would.
func (c *cache) restoreInto(to *cache) {
	to.hash = seeded(2)
	to.SetWindowShare(c.WindowShare())
	for s := range c.Hottest() {
		key := c.keys[s]
		if slot := to.takeSlot(key); !to.Restore(slot, to.hash(key), 1, c.State(s)) {
			delete(to.slots, key)
			to.free = append(to.free, slot)
		}
	}
}

func (c *cache) hottestKeys() (keys []int) {
	for s := range c.Hottest() {
		keys = append(keys, c.keys[s])
	}
	return keys
}

func TestRestoredPolicyGoesOnAsBefore(t *testing.T) {
	keys := generate(120_000, func(i int, r *rand.Rand) int {
		if i%5 < 2 {
			return pair(i/5*2+i%5, 100)
		}
		return zipf(r, 10_000)
	})
	unbroken, restarted := newCache(t, Options{Capacity: 1000}), newCache(t, Options{Capacity: 1000})
	unbroken.replay(keys[:100_000])
	unbroken.restoreInto(restarted)

	assert.Equal(t, unbroken.WindowCapacity(), restarted.WindowCapacity())
	assert.ElementsMatch(t, unbroken.hottestKeys(), restarted.hottestKeys())
	assert.InDelta(t, unbroken.replay(keys[100_000:]), restarted.replay(keys[100_000:]), 1)
}

func TestRestoreKeepsTheHottestThatFitAndEvictsNothing(t *testing.T) {
	big, small := warmCache(t), newCache(t, Options{Capacity: 100})
	present := []int{-1, -2, -3}
	small.replay(present)
	big.restoreInto(small)
	assert.ElementsMatch(t, slices.Concat(present, big.hottestKeys()[:97]), small.hottestKeys())
}

func TestStateKeepsItsStoredForm(t *testing.T) {
	c := newCache(t, Options{Capacity: 1000})
	for s, state := range []State{0x11, 0x52, 0xf3} {
		require.True(t, c.Restore(Slot(s), 0, 1, state))
		assert.Equal(t, state, c.State(Slot(s)))
	}
	assert.Equal(t, []Slot{2, 0, 1}, slices.Collect(c.Hottest()))
	c.Add(3, 99, 1)
	assert.Equal(t, State(0x11), c.State(3))
}

func TestDamagedWindowShareIsIgnored(t *testing.T) {
	c := newCache(t, Options{Capacity: 1000, Window: 0.25})
	for _, share := range []float64{-1, 2, math.NaN()} {
		c.SetWindowShare(share)
		assert.Equal(t, 0.25, c.WindowShare())
	}
}
