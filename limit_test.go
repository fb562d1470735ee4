package winnow_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

const (
	// mostExcess is how far the package's doc lets a small cache pass its limit,
	// besides one entry for each writer.
	mostExcess = 80
	// queueable is how many writes return while maintenance is paused, at least.
	queueable = 12
)

func TestLimitOfNHoldsN(t *testing.T) {
	for _, limit := range []int{1, 2, 3, 10, 99, 100, 1000, scaled(10_000)} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			c := newCache(t, intOptions{MaxEntries: limit})
			fill(t, c, 0, limit)
			assert.Len(t, keysOf(c.All()), limit)
			fill(t, c, limit, 3*limit)
			assert.Equal(t, limit, c.Innards().Entries, "a lone writer never leaves more")
		})
	}
}

func TestCostHasNoHiddenCharge(t *testing.T) {
	c := newCache(t, intOptions{MaxCost: 55, Cost: valueAsCost})
	fill(t, c, 0, 11)
	assert.Equal(t, 11, c.Len())
	assert.EqualValues(t, 55, c.Stats().Cost)
}

func TestEntryCostIsIgnoredWithoutMaxCost(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 2})
	require.NoError(t, c.SetWith(1, 1, winnow.EntryOptions{Cost: 1000}))
	assert.EqualValues(t, 1, inspect(t, c, 1).Cost)
}

func TestCostIsTheSumOverLiveEntries(t *testing.T) {
	const limit = 500
	c := newCache(t, intOptions{MaxCost: limit, Cost: valueAsCost})
	random := rand.New(rand.NewPCG(1, 1))
	for step := range 3000 {
		if step%1000 == 999 {
			c.Clear()
		}
		require.NoError(t, c.Set(random.IntN(60), random.IntN(40)))
		sum := 0
		for _, cost := range c.All() {
			sum += cost
		}
		require.EqualValues(t, sum, c.Stats().Cost, "step %d", step)
		require.LessOrEqual(t, sum, limit)
	}
}

func TestLargestCostsDoNotOverflow(t *testing.T) {
	const largest = 1<<62 - 1
	options := intOptions{MaxCost: math.MaxInt64, Cost: valueAsCost}
	withAndWithoutBacklog(t, options, func(t *testing.T, c *intCache) {
		for key := range queueable {
			require.NoError(t, c.SetWith(key, 0, winnow.EntryOptions{Cost: largest}))
		}
	}, func(t *testing.T, c *intCache) {
		assert.Equal(t, 1, c.Len())
		assert.EqualValues(t, int64(largest), c.Stats().Cost)
		assert.ErrorIs(t, c.SetWith(-1, 0, winnow.EntryOptions{Cost: math.MaxInt64}), winnow.ErrTooLarge)
	})
}

func TestPopularEntryHeavierThanTheWindowIsSoonAdmitted(t *testing.T) {
	const limit, heavy, cost = 1000, -1, 200
	c := newCache(t, intOptions{MaxCost: limit, Cost: valueAsCost})
	misses := 0
	for key := range 5 * limit {
		require.NoError(t, c.Set(key, 1))
		if key < limit || key%20 != 0 {
			continue
		}
		if _, ok := c.Get(heavy); !ok {
			misses++
			require.NoError(t, c.Set(heavy, cost))
		}
	}
	requireValue(t, c, heavy, cost)
	assert.LessOrEqual(t, misses, 10, "of 200 requests")
}

func TestEntryHeavierThanTheLimitIsRefused(t *testing.T) {
	var log removalLog[int, int]
	c := newCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, OnRemoval: log.add})
	fill(t, c, 1, 11)

	require.ErrorIs(t, c.Set(3, 101), winnow.ErrTooLarge)
	requireAbsent(t, c, 3)
	assert.Equal(t, 9, c.Len())
	assert.Equal(t, []removed[int, int]{{3, 3, winnow.Replaced}, {3, 101, winnow.Refused}}, log.take())

	c.Clear()
	require.NoError(t, c.Set(3, 100))
	requireValue(t, c, 3, 100)
}

func TestBurstIsEvictedWithNoFurtherWrite(t *testing.T) {
	const limit, burst = 3, queueable
	for name, then := range map[string]func(*intCache){
		"idle":   func(*intCache) {},
		"misses": func(c *intCache) { c.Get(-1) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var log removalLog[int, int]
				c := newCache(t, intOptions{MaxEntries: limit, OnRemoval: log.add})
				resume := c.PauseMaintenance()
				fill(t, c, 0, burst)
				resume()
				require.Equal(t, burst, c.Innards().Entries)

				then(c)
				time.Sleep(2 * time.Millisecond)
				synctest.Wait()
				assert.Equal(t, limit, c.Innards().Entries)
				assert.False(t, c.Innards().CatchingUp)
				accountedFor := keysOf(c.All())
				for _, r := range log.all() {
					assert.Contains(t, []winnow.Cause{winnow.Evicted, winnow.Refused}, r.Cause)
					accountedFor = append(accountedFor, r.Key)
				}
				assert.ElementsMatch(t, upTo(burst), accountedFor)
			})
		})
	}
}

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func TestContendedBurstsEndWithinTheLimit(t *testing.T) {
	const limit, writers, each = 100, 4, 300
	synctest.Test(t, func(t *testing.T) {
		var gone atomic.Int64
		c := newCache(t, intOptions{MaxEntries: limit, OnRemoval: func(int, int, winnow.Cause) { gone.Add(1) }})
		for round := range scaled(50) {
			inParallel(writers, func(writer int) {
				first := (round*writers + writer) * each
				for key := first; key < first+each; key++ {
					assert.NoError(t, c.Set(key, key))
				}
			})
			require.LessOrEqual(t, c.Innards().Entries, limit+mostExcess)
			time.Sleep(2 * time.Millisecond)
			synctest.Wait()
			require.Equal(t, limit, c.Innards().Entries)
			require.EqualValues(t, (round+1)*writers*each-limit, gone.Load())
		}
	})
}

func TestWritersWaitOnceTheyAreFarAhead(t *testing.T) {
	const limit, writers, each = 10, 4, 1000
	c := newCache(t, intOptions{MaxEntries: limit})
	resume := c.PauseMaintenance()
	var group sync.WaitGroup
	for writer := range writers {
		group.Go(func() {
			for i := range each {
				assert.NoError(t, c.Set(writer*each+i, i))
			}
		})
	}
	entries := func() int { return len(keysOf(c.All())) }
	assert.Eventually(t, func() bool { return entries() > queueable }, time.Minute, time.Millisecond)
	assert.Never(t, func() bool { return entries() > mostExcess+writers }, 20*time.Millisecond, time.Millisecond)
	resume()
	group.Wait()
	assert.Equal(t, limit, c.Len())
}

func TestFullCacheEvictsNothingWhileEachWriteFollowsADelete(t *testing.T) {
	const writers, own = 4, 25
	each := scaled(10_000)
	c := newCache(t, intOptions{MaxEntries: writers * own, Stats: true})
	fill(t, c, 0, writers*own)
	inParallel(writers, func(writer int) {
		for i := range each {
			key := writer + i*writers
			c.Delete(key)
			assert.NoError(t, c.Set(key+writers*own, i))
		}
	})
	removals := c.Stats().Removals
	assert.Zero(t, removals[winnow.Evicted]+removals[winnow.Refused])
}

func TestAWriteThatDisplacesThousandsEvictsThemItself(t *testing.T) {
	const limit = 5000
	synctest.Test(t, func(t *testing.T) { // where no timer runs unless the test sleeps
		c := newCache(t, intOptions{MaxCost: limit, Cost: valueAsCost})
		for key := range limit {
			require.NoError(t, c.Set(key, 1))
		}
		require.NoError(t, c.Set(limit-1, limit/2))
		require.NoError(t, c.Set(limit/2, limit/2))
		sum := 0
		for _, cost := range c.All() {
			sum += cost
		}
		assert.LessOrEqual(t, sum, limit)
	})
}

func TestAHeldVictimDoesNotCountAsRoomMade(t *testing.T) {
	const limit = 5000
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxCost: limit, Cost: valueAsCost, Policy: winnow.LRU})
		require.NoError(t, c.Set(-1, limit/2))
		_, release, _ := c.Hold(-1)
		defer release()
		for key := range limit / 2 {
			require.NoError(t, c.Set(key, 1))
		}
		require.NoError(t, c.Set(-2, limit/4))
		assert.Len(t, keysOf(c.All()), 2+limit/4)
	})
}

func TestResize(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 2000})
	fill(t, c, 0, 2000)
	for key := range 10 {
		c.Get(key)
	}

	require.NoError(t, c.Resize(50))
	assert.Equal(t, 50, c.Innards().Entries)
	assert.EqualValues(t, 50, c.Stats().Limit)
	assert.Subset(t, keysOf(c.All()), upTo(10), "the entries in use stay")

	require.NoError(t, c.Resize(3000))
	fill(t, c, 10_000, 12_950)
	assert.Equal(t, 3000, c.Len())
	fill(t, c, 20_000, 20_100)
	assert.Equal(t, 3000, c.Len())
}

func TestResizeGivesALimitToACacheWithoutOne(t *testing.T) {
	c := newCache(t, intOptions{Unbounded: true})
	fill(t, c, 0, 1000)
	assert.Zero(t, c.Stats().Limit)
	require.NoError(t, c.Resize(10))
	assert.Equal(t, 10, c.Len())
	require.NoError(t, c.Resize(math.MaxInt64))
	fill(t, c, 0, 1000)
	assert.Equal(t, 1000, c.Len())
}

func TestResizeBelowAnEntrysCost(t *testing.T) {
	c := newCache(t, intOptions{MaxCost: 100, Cost: valueAsCost})
	require.NoError(t, c.Set(1, 60))
	require.NoError(t, c.Resize(59))
	requireAbsent(t, c, 1)
	assert.ErrorIs(t, c.Set(1, 60), winnow.ErrTooLarge)
}

func TestHottestAndColdestFollowUse(t *testing.T) {
	const limit = 3000 // more than the order is taken for at first
	c := newCache(t, intOptions{MaxEntries: limit})
	fill(t, c, 0, limit)
	for _, key := range []int{5, 1500, 7} {
		c.Get(key)
	}
	hottest, coldest := keysOf(c.Hottest()), keysOf(c.Coldest())
	require.Len(t, hottest, limit)
	require.Len(t, coldest, limit)
	assert.Equal(t, []int{7, 1500, 5}, hottest[:3])
	assert.Equal(t, []int{0, 1, 2}, coldest[:3])
	for i, key := range hottest {
		require.Equal(t, key, coldest[limit-1-i])
	}
}

// Writers that have collided may queue their tasks apart, so this makes them
// collide first, and then gives each call a goroutine of its own.
func TestRoomThatADeleteMadeIsThereForTheNextWrite(t *testing.T) {
	const limit, writers, each = 100, 4, 20_000
	c := newCache(t, intOptions{MaxEntries: limit, Stats: true})
	inParallel(writers, func(writer int) {
		for i := range each {
			assert.NoError(t, c.Set(-1-writer-i*writers, i))
		}
	})
	c.Clear()
	c.CleanUp()
	fill(t, c, 0, limit)
	for key := range 200 {
		resume := c.PauseMaintenance()
		deleted := make(chan struct{})
		inParallel(2, func(worker int) {
			if worker == 0 {
				c.Delete(key)
				close(deleted)
				return
			}
			<-deleted
			assert.NoError(t, c.Set(key+limit, 0))
		})
		resume()
		require.Equal(t, limit, c.Len())
	}
}
