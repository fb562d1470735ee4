package winnow_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// settledCache is full of keys from 0 up that were each missed, filled and read again.
func settledCache(t *testing.T, options intOptions) *intCache {
	c := newCache(t, options)
	for range 3 {
		for key := range options.MaxEntries + 10 {
			request(c, uint64(key))
		}
	}
	return c
}

// crowdOut writes enough new keys to bring all earlier ones to the gate.
func crowdOut(t *testing.T, c *intCache, from int) { fill(t, c, from, from+200) }

func TestEveryCallThatReadsTeachesThePolicyOfAMiss(t *testing.T) {
	ctx, down := t.Context(), errors.New("down")
	for name, read := range map[string]func(c *intCache, key int){
		"Get":  func(c *intCache, key int) { c.Get(key) },
		"Hold": func(c *intCache, key int) { c.Hold(key) },
		"GetOrLoad": func(c *intCache, key int) {
			_, _ = c.GetOrLoad(ctx, key, func(context.Context, int) (int, error) { return 0, down })
		},
		"GetOrLoadAll": func(c *intCache, key int) {
			_, _ = c.GetOrLoadAll(ctx, []int{key}, func(context.Context, []int) (map[int]int, error) { return nil, down })
		},
		"Compute": func(c *intCache, key int) {
			_, _, _ = c.Compute(key, func(int, bool) (int, winnow.Action) { return 0, winnow.Keep })
		},
		"SetIfAbsent": func(c *intCache, key int) {
			_, _, _ = c.SetIfAbsent(key, 0)
			c.Delete(key)
		},
	} {
		t.Run(name, func(t *testing.T) {
			const keys, wanted, unwanted = 20, 10_000, 20_000
			c := settledCache(t, intOptions{MaxEntries: 1000})
			for round := range 8 {
				for i := range keys {
					read(c, wanted+i)
					c.Peek(unwanted + i)
				}
				crowdOut(t, c, 100_000+round*1000)
			}
			fill(t, c, wanted, wanted+keys)
			fill(t, c, unwanted, unwanted+keys)
			crowdOut(t, c, 200_000)
			assert.GreaterOrEqual(t, present(c, wanted, keys), keys-2, "keys that were asked for")
			assert.LessOrEqual(t, present(c, unwanted, keys), keys/2, "keys that were not")
		})
	}
}

func present(c *intCache, from, keys int) (n int) {
	for key := from; key < from+keys; key++ {
		if _, ok := c.Peek(key); ok {
			n++
		}
	}
	return n
}

func TestAReadOfAnExpiredKeyIsDemand(t *testing.T) {
	const keys, first = 20, 10_000
	clock := winnow.NewFakeClock()
	c := settledCache(t, intOptions{MaxEntries: 1000, Clock: clock, StaleIfError: time.Hour})
	for round := range 10 {
		for key := first; key < first+keys; key++ {
			requireAbsent(t, c, key)
			c.Get(key)
			require.NoError(t, c.SetWithTTL(key, 0, time.Second))
		}
		crowdOut(t, c, 100_000+round*1000)
		if round == 9 {
			assert.GreaterOrEqual(t, present(c, first, keys), keys-2)
		}
		clock.Advance(time.Second)
	}
}

func TestKeysThatLiveByWritesAloneStay(t *testing.T) {
	for name, beat := range map[string]func(c *intCache, key int){
		"Set": func(c *intCache, key int) { _ = c.Set(key, 0) },
		"Compute": func(c *intCache, key int) {
			_, _, _ = c.Compute(key, func(n int, _ bool) (int, winnow.Action) { return n + 1, winnow.Update })
		},
	} {
		const clients, first = 300, 1_000_000
		c, random := settledCache(t, intOptions{MaxEntries: 1000}), rand.New(rand.NewPCG(1, 1))
		for round := range 40 {
			for key := first; key < first+clients; key++ {
				beat(c, key)
				request(c, random.Uint64N(3000))
			}
			if round >= 20 {
				require.GreaterOrEqual(t, present(c, first, clients), clients-3, "%s, round %d", name, round)
			}
		}
	}
}

func TestAWriteOfUpToATenthOfTheLimitIsReadable(t *testing.T) {
	const limit = 1 << 20
	c, random := newCache(t, intOptions{MaxCost: limit, Cost: valueAsCost}), rand.New(rand.NewPCG(1, 1))
	for i := range 20_000 {
		key, cost := random.IntN(2000), 1+random.IntN(limit/10>>random.IntN(10))
		if i%2 == 0 {
			c.Get(key)
		}
		require.NoError(t, c.Set(key, cost))
		value, ok := c.Peek(key)
		require.True(t, ok && value == cost, "write %d, of cost %d", i, cost)
	}
}

func TestAHeavierWriteThatNobodyAskedForMayBeRefusedAtOnce(t *testing.T) {
	var log removalLog[int, int]
	c := newCache(t, intOptions{MaxCost: 1000, Cost: valueAsCost, OnRemoval: log.add})
	for i := range 5000 {
		if _, ok := c.Get(i % 1010); !ok {
			require.NoError(t, c.Set(i%1010, 1))
		}
	}
	log.take()
	require.NoError(t, c.Set(-1, 500))
	assert.Equal(t, []removed[int, int]{{-1, 500, winnow.Refused}}, log.take())
}

func TestLRUKeepsTheKeysThatWereUsedLast(t *testing.T) {
	const most = 50
	limit := most
	var log removalLog[int, int]
	c, random := newCache(t, intOptions{MaxEntries: limit, Policy: winnow.LRU, OnRemoval: log.add}), rand.New(rand.NewPCG(1, 1))
	order := []int{} // the latest first
	for i := range 21_000 {
		key, before := random.IntN(2*limit), slices.Clone(order)
		held := slices.Contains(order, key)
		order = slices.DeleteFunc(order, func(other int) bool { return other == key })
		switch op := random.IntN(10); {
		case i%100 == 50:
			limit = 1 + random.IntN(most)
			require.NoError(t, c.Resize(int64(limit)))
			order = before[:min(len(before), limit)]
			require.ElementsMatch(t, order, keysOf(c.All()), "call %d", i)
			continue
		case op == 0:
			require.Equal(t, held, c.Delete(key))
			continue
		case op < 3 && i/1000%2 == 0: // reads also come in runs that fill the buffer
			require.NoError(t, c.Set(key, i))
		default:
			_, ok := c.Get(key)
			if require.Equal(t, held, ok, "call %d", i); !held {
				continue
			}
		}
		order = slices.Insert(order, 0, key)
		order = order[:min(len(order), limit)]
	}
	assert.Equal(t, order, keysOf(c.Hottest()))
	causes := map[winnow.Cause]bool{}
	for _, r := range log.all() {
		causes[r.Cause] = true
	}
	assert.Equal(t, map[winnow.Cause]bool{winnow.Deleted: true, winnow.Replaced: true, winnow.Evicted: true}, causes)
}

func TestAnUnknownPolicyIsRefused(t *testing.T) {
	_, err := winnow.New(intOptions{MaxEntries: 1, Policy: winnow.LRU + 1})
	assert.ErrorContains(t, err, "Policy")
}

func TestAMissAllocatesNothingAndWaitsForNoLock(t *testing.T) {
	c, key := settledCache(t, intOptions{MaxEntries: 1000}), 0
	miss := func() {
		for range 1000 {
			key--
			c.Get(key)
		}
	}
	assert.Zero(t, testing.AllocsPerRun(3, miss))
	defer c.PauseMaintenance()()
	miss()
}

func TestLargeValuesThatAreWrittenFirstSoonTakeTheRoomOfSmallOnes(t *testing.T) {
	const limit, small, large, lag = 1 << 20, 100, 20_000, 15
	c := newCache(t, intOptions{MaxCost: limit, Cost: func(_, size int) int64 { return int64(size) }})
	for key := range 2 * limit / small {
		for range 3 {
			if _, ok := c.Get(-key - 1); !ok {
				require.NoError(t, c.Set(-key-1, small))
			}
		}
	}
	const writes = 20 * limit / large
	hits := 0
	for key := range writes {
		require.NoError(t, c.Set(key, large))
		if _, ok := c.Get(key - lag); ok && key >= writes-100 {
			hits++
		}
	}
	assert.Greater(t, hits, 90)
}

func TestLRUKeepsItsOrderWhenItShrinks(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 3, Policy: winnow.LRU})
	fill(t, c, 1, 3)
	c.Get(2) // the newest entry is now the more frequent, and is about to be the less recent
	require.NoError(t, c.Set(1, 1))
	require.NoError(t, c.Resize(1))
	assert.Equal(t, []int{1}, keysOf(c.Hottest()))
}

func TestWhichCallsAreAUseUnderLRU(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 3, Policy: winnow.LRU})
	fill(t, c, 1, 4)
	for _, ttl := range []time.Duration{time.Hour, time.Minute, winnow.Forever} {
		_, err := c.SetTTL(1, ttl)
		require.NoError(t, err)
		assert.Equal(t, []int{3, 2, 1}, keysOf(c.Hottest()), "after SetTTL to %v", ttl)
	}
	_, err := c.Refresh(t.Context(), 1, loadItself)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 3, 2}, keysOf(c.Hottest()))
}
