package curve

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func check(t *testing.T, m *model) {
	t.Helper()
	total := 0
	for i := range m.copies {
		c, placed := &m.copies[i], 0
		require.NoError(t, c.policy.Check())
		for hash, at := range m.keys {
			require.NotZero(t, at)
			require.True(t, m.filter.Samples(hash))
			if slot := uint32(at[i]); slot != 0 {
				placed++
				require.True(t, c.policy.Contains(slot))
				require.Equal(t, hash, gather(c.policy.Hash(slot)))
			}
		}
		require.Equal(t, c.policy.Len(), placed)
		require.Len(t, c.free, len(c.stamps)-1-placed)
		require.LessOrEqual(t, c.policy.Cost(), c.capacity)
		total += placed
	}
	require.LessOrEqual(t, total, maxEntries+len(scales))
}

func liveHeap() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestCopiesStayConsistentAndSmall(t *testing.T) {
	random, before := rand.New(rand.NewPCG(1, 2)), liveHeap()
	e := New(Config{Limit: 1 << 20, ByCost: true})
	for round, limit := range []int64{1 << 30, 1 << 20, 1 << 12, 1, 1 << 16} {
		e.Resize(limit, Totals{})
		for i := range 30_000 {
			now := time.Duration(round*30_000 + i)
			e.Observe(Event{
				Hash: spread(random.Uint32N(20_000)), Op: Op(random.IntN(20) / 6), Cost: random.Int64N(100),
				Now: now, Deadline: now + time.Duration(random.IntN(50_000)),
			})
		}
		check(t, &e.model)
		assert.Less(t, liveHeap()-before, 1<<20)
	}
	e.Clear()
	assert.Empty(t, e.model.keys)
}

func TestSkippingHitsChangesNothing(t *testing.T) {
	all, skipping := New(Config{Limit: 200}), New(Config{Limit: 200})
	zipf, skipped := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.2, 1, 5000), 0
	for range 50_000 {
		hit := Event{Hash: spread(uint32(zipf.Uint64())), Cost: 1, Deadline: Never}
		if all.Observe(hit); skipping.NeedsHit(hit.Hash) {
			skipping.Observe(hit)
		} else {
			skipped++
		}
	}
	assert.Equal(t, all.model.misses, skipping.model.misses)
	assert.Greater(t, skipped, 1000)
}

func TestEventsWaitWhileTheCopiesAreBusy(t *testing.T) {
	e := New(Config{Limit: 100})
	e.mu.Lock()
	for hash := range uint32(2 * backlog) {
		e.Observe(Event{Hash: hash, Op: Miss, Deadline: Never})
	}
	e.mu.Unlock()
	e.Points(Totals{})
	assert.InDelta(t, backlog, e.model.misses[present], 0)
}

func TestMissesThatNoLimitExplainsStayAtEveryLimit(t *testing.T) {
	assert.InDelta(t, 220, anchor(200, 100, 110), 1e-9)
	assert.InDelta(t, 1125, anchor(200, 100, 1000), 1e-9)
}

func TestAFewStrayMissesDoNotScaleManyAway(t *testing.T) {
	assert.InDelta(t, 5000, anchor(5000, 2, 0), 5)
}

func Example() {
	e := New(Config{Limit: 4})
	for _, hash := range []uint32{1, 2} {
		e.Observe(Event{Op: Miss, Hash: hash, Deadline: Never})
		e.Observe(Event{Op: Write, Hash: hash, Cost: 1, Deadline: Never})
	}
	for _, hash := range []uint32{1, 2} {
		e.Observe(Event{Op: Hit, Hash: hash, Cost: 1, Deadline: Never})
	}
	fmt.Println(e.Points(Totals{Hits: 2, Misses: 2}))
	// Output: [{1 0} {2 0.5} {4 0.5} {8 0.5} {16 0.5}]
}
