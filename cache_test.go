package winnow_test

import (
	"maps"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// withAndWithoutBacklog runs writes with maintenance keeping up, and again with
// all their tasks waiting in the queue. There may be up to queueable.
func withAndWithoutBacklog(t *testing.T, options intOptions, writes, then func(*testing.T, *intCache)) {
	t.Run("kept up", func(t *testing.T) {
		c := newCache(t, options)
		writes(t, c)
		then(t, c)
	})
	t.Run("queued", func(t *testing.T) {
		c := newCache(t, options)
		func() {
			defer c.PauseMaintenance()()
			writes(t, c)
		}()
		then(t, c)
	})
}

func TestWriteIsVisibleAtOnce(t *testing.T) {
	withAndWithoutBacklog(t, intOptions{MaxEntries: 100}, func(t *testing.T, c *intCache) {
		for _, value := range []int{10, 20} {
			require.NoError(t, c.Set(1, value))
			got, ok := c.Get(1)
			require.True(t, ok)
			require.Equal(t, value, got)
		}
	}, func(t *testing.T, c *intCache) {
		assert.Equal(t, 1, c.Len())
		requireValue(t, c, 1, 20)
	})
}

func TestSetThenDeleteLeavesNothing(t *testing.T) {
	withAndWithoutBacklog(t, intOptions{MaxCost: 100, Cost: valueAsCost, TTL: time.Hour}, func(t *testing.T, c *intCache) {
		require.NoError(t, c.Set(1, 10))
		assert.True(t, c.Delete(1))
		assert.False(t, c.Delete(1))
	}, func(t *testing.T, c *intCache) {
		c.CleanUp()
		requireAbsent(t, c, 1)
		assert.Zero(t, c.Len())
		assert.Zero(t, c.Stats().Cost)
		assert.Zero(t, c.Innards().Timers)
	})
}

func TestNoWriteIsDroppedUnderLoad(t *testing.T) {
	const writers = 8
	each := scaled(5000)
	c := newCache(t, intOptions{MaxEntries: writers * each})
	inParallel(writers, func(writer int) {
		for key := writer * each; key < (writer+1)*each; key++ {
			err := c.Set(key, key)
			if got, ok := c.Get(key); err != nil || !ok || got != key {
				t.Errorf("key %d: Set returned %v, and then Get %d, %t", key, err, got, ok)
				return
			}
		}
	})
	assert.Equal(t, writers*each, c.Len())
}

func TestKeysOnOneHashKeepTheirOwnValues(t *testing.T) {
	const keys = 500 // more than a segment of the table holds
	c := newCache(t, intOptions{MaxEntries: keys})
	c.UseHash(constantHash)
	fill(t, c, 0, keys)
	for key := 0; key < keys; key += 2 {
		require.True(t, c.Delete(key))
	}
	for key := 0; key < keys; key += 2 {
		requireAbsent(t, c, key)
		requireValue(t, c, key+1, key+1)
	}
	fill(t, c, keys, 2*keys)
	assert.Equal(t, keys, c.Len())
}

func TestKeysAreComparedAsGoComparesThem(t *testing.T) {
	type user struct {
		tenant string
		id     int8
		name   string
	}
	c := newCache(t, winnow.Options[any, any]{MaxEntries: 100})
	first, second := new(int), new(int)
	for i, keys := range [][2]any{
		{user{strings.Repeat("a", 3), 1, "b"}, user{strings.Clone("aaa"), 1, strings.Clone("b")}},
		{0.0, math.Copysign(0, -1)},
		{1, 1},
		{int64(1), int64(1)},
		{first, first},
		{second, second},
		{nil, nil},
	} {
		requireAbsent(t, c, keys[0])
		require.NoError(t, c.Set(keys[0], i))
		requireValue(t, c, keys[1], any(i))
	}

	t.Run("a key that is not equal to itself is refused", func(t *testing.T) {
		before := c.Len()
		require.ErrorContains(t, c.Set(math.NaN(), 1), "NaN")
		_, _, err := c.SetIfAbsent([1]float64{math.NaN()}, 1)
		require.ErrorContains(t, err, "NaN")
		assert.False(t, c.Delete(math.NaN()))
		assert.Equal(t, before, c.Len())
	})

	t.Run("a key that cannot be hashed panics with no lock held", func(t *testing.T) {
		key := []int{1}
		assert.Panics(t, func() { c.Get(key) })
		assert.Panics(t, func() { _ = c.Set(key, 1) })
		assert.Panics(t, func() { c.Delete(key) })
		require.NoError(t, c.Set("after", 1))
	})
}

func TestPeekAndInspectLeaveNoTrace(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxEntries: 100, TTL: time.Minute, Sliding: true, Stats: true})
	fill(t, c, 0, 100)
	order := keysOf(c.Coldest())
	clock.Advance(time.Minute - 1)
	for key := range 110 {
		c.Peek(key / 2)
		c.Inspect(key / 2)
		c.Peek(-key - 1)
	}
	assert.Len(t, maps.Collect(c.All()), 100)

	assert.Equal(t, order, keysOf(c.Coldest()))
	assert.Zero(t, c.Stats().Hits+c.Stats().Misses)
	clock.Advance(1)
	requireAbsent(t, c, 0)
}

func TestInspect(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, TTRJitter: winnow.NoJitter})
	clock.Advance(time.Hour)
	written := clock.Now()
	require.NoError(t, c.Set(1, 7))
	require.NoError(t, c.SetWith(2, 7, winnow.EntryOptions{
		TTL: time.Hour, TTR: time.Minute, Cost: 30, Tags: []string{"a"}, Provides: []string{"b"},
	}))
	clock.Advance(time.Second)

	assert.Equal(t, winnow.Entry[int]{Value: 7, Cost: 7}, inspect(t, c, 1))
	assert.Equal(t, winnow.Entry[int]{
		Value: 7, Cost: 30, ExpiresAt: written.Add(time.Hour), RefreshAt: written.Add(time.Minute),
		Tags: []string{"a"}, Provides: []string{"b"},
	}, inspect(t, c, 2))
	_, ok := c.Inspect(3)
	assert.False(t, ok)
}

func TestClearEmptiesEveryPart(t *testing.T) {
	c, _ := newTimedCache(t, intOptions{MaxEntries: 2000, TTL: time.Hour, KeyTags: func(int) []string { return []string{"all"} }})
	fill(t, c, 0, 2000)
	c.Clear()
	assert.Zero(t, c.Len())
	c.CleanUp()
	in := c.Innards()
	assert.Zero(t, in.Entries+in.Timers+in.Tags)

	fill(t, c, 5000, 7000)
	assert.Equal(t, 2000, c.Len())
}

func TestALoneWriterStaysWithinTheLimitBesideReaders(t *testing.T) {
	const limit = 100
	var gone atomic.Int64
	var done atomic.Bool
	c := newCache(t, intOptions{MaxEntries: limit, OnRemoval: func(int, int, winnow.Cause) { gone.Add(1) }})
	inParallel(2, func(worker int) {
		defer done.Store(true)
		for key := 0; !done.Load() && (worker > 0 || key < scaled(200_000)); key++ {
			if worker > 0 {
				c.Get(int(gone.Load()) + key%(2*limit))
			} else if err := c.Set(key, key); err != nil || key+1-int(gone.Load()) > limit {
				t.Errorf("after %d writes, %d have left: %v", key+1, gone.Load(), err)
				return
			}
		}
	})
}

func TestValuesAreSharedAndNotCopied(t *testing.T) {
	c, value := newCache(t, winnow.Options[int, []byte]{MaxEntries: 10}), []byte("old")
	require.NoError(t, c.Set(1, value))
	copy(value, "new")
	requireValue(t, c, 1, []byte("new"))
}
