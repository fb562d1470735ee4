package winnow_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/errtype"
)

func TestGetOrLoadAllSharesLoads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		fill(t, c, 1, 2)
		o.get(c, 2)
		single := o.called()

		all, bulk := o.getAll(c, 1, 2, 3, 4, 3, 5), o.called()
		require.Equal(t, []int{3, 4, 5}, bulk.keys)
		joiner, absent := o.get(c, 4), o.get(c, 5)
		c.Describe(bulk.ctx, 4, winnow.EntryOptions{Tags: []string{"four"}})
		bulk.giveAll(map[int]int{3: 30, 4: 40, 6: 60}, nil)
		joiner.requireValue(40)
		absent.requireError(winnow.ErrNotFound)
		all.requireWaiting()
		single.give(20)

		want := map[int]int{1: 1, 2: 20, 3: 30, 4: 40}
		all.requireValue(want)
		o.getAll(c, 1, 2, 3, 4, 5).requireValue(want)
		o.getAll(c).requireValue(map[int]int{})
		o.requireCalls(0)
		requireAbsent(t, c, 6)
		c.InvalidateTags("four")
		requireAbsent(t, c, 4)
		requireValue(t, c, 3, 30)
	})
}

func TestABulkLoaderThatFailsPartWayCachesNothingAsNotFound(t *testing.T) {
	for _, failure := range []error{errOriginDown, winnow.ErrNotFound} {
		inBubble(t, failure.Error(), func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			all := o.getAll(c, 1, 2, 3)
			o.called().giveAll(map[int]int{2: 20}, failure)
			values, err := all.result()
			require.Equal(t, map[int]int{2: 20}, values)
			require.Equal(t, &winnow.BulkError[int]{Failed: []int{1, 3}, Err: failure}, err)
			require.ErrorIs(t, err, failure)

			o.getAll(c, 1, 2, 3)
			require.Equal(t, []int{1, 3}, o.called().keys)
		})
	}
}

func TestAnInvalidationOvertakesOnlyItsKeyOfABulkLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		early, call := o.getAll(c, 1, 2, 3), o.called()
		c.InvalidateTags("two")
		late := o.getAll(c, 1, 2)
		c.Delete(3)
		c.Describe(call.ctx, 2, winnow.EntryOptions{Tags: []string{"two"}})
		call.giveAll(map[int]int{1: 10, 2: 20, 3: 30}, nil)
		early.requireValue(map[int]int{1: 10, 2: 20, 3: 30})
		requireAbsent(t, c, 3)

		call = o.called()
		require.Equal(t, []int{2}, call.keys)
		call.give(21)
		late.requireValue(map[int]int{1: 10, 2: 21})
	})
}

func TestGetOrLoadAllKeepsItsHitsWhenCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		fill(t, c, 1, 2)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		values, err := c.GetOrLoadAll(ctx, []int{1, 2, 3}, o.loadAll)
		require.Equal(t, map[int]int{1: 1}, values)
		require.Equal(t, &winnow.BulkError[int]{Failed: []int{2, 3}, Err: context.DeadlineExceeded}, err)
		o.called().give(20)
		requireValue(t, c, 2, 20)
	})
}

func TestGetOrLoadAllRefreshesInOneCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour}), newManualOrigin(t)
		fill(t, c, 1, 3)
		time.Sleep(2 * time.Minute)
		fill(t, c, 3, 4)
		o.getAll(c, 1, 2, 3).requireValue(map[int]int{1: 1, 2: 2, 3: 3})
		call := o.called()
		require.Equal(t, []int{1, 2}, call.keys)
		previous, _ := c.Previous(call.ctx, 2)
		require.Equal(t, 2, previous)
		call.give(10)
		o.getAll(c, 1, 2, 3).requireValue(map[int]int{1: 10, 3: 3})
	})
}

func TestAListenerMayAskForAnotherKeyOfTheSameLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *intCache
		var seen int
		c = newCache(t, intOptions{TTL: time.Minute, StaleIfError: time.Hour, OnRemoval: func(_, value int, _ winnow.Cause) {
			if value == 1 {
				seen, _ = c.GetOrLoad(t.Context(), 2, loadItself)
			}
		}})
		fill(t, c, 1, 2)
		time.Sleep(time.Minute)
		o := newManualOrigin(t)
		all := o.getAll(c, 1, 2)
		o.called().giveAll(map[int]int{1: 10, 2: 20}, nil)
		all.requireValue(map[int]int{1: 10, 2: 20})
		require.Equal(t, 20, seen)
	})
}

func TestWarmStaggersWhatIsMissing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{TTL: time.Hour, Stats: true}), newManualOrigin(t)
		fill(t, c, 9, 10)
		go func() { assert.NoError(t, c.Warm(t.Context(), []int{0, 1, 9, 2, 3}, o.loadAll, 4*time.Minute)) }()
		call := o.called()
		require.Equal(t, []int{0, 1, 2, 3}, call.keys)
		call.giveAll(map[int]int{0: 0, 1: 1, 2: 2, 3: 3}, nil)
		for key := range 4 {
			got, _ := c.Inspect(key)
			assert.Equal(t, time.Hour+time.Duration(key)*time.Minute, time.Until(got.ExpiresAt))
		}
		assert.Zero(t, c.Stats().Hits+c.Stats().Misses)

		require.ErrorContains(t, c.Warm(t.Context(), nil, o.loadAll, -1), "stagger")
		err := c.Warm(t.Context(), []int{1, 5}, func(context.Context, []int) (map[int]int, error) { panic("boom") }, 0)
		require.ErrorIs(t, err, winnow.ErrLoaderPanicked)
		failure, _ := errtype.As[*winnow.BulkError[int]](err)
		require.Equal(t, []int{5}, failure.Failed)
	})
}

func TestRefreshAllReloadsEveryKeyAndServesNothingStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newStaleCache(t)
		fill(t, c, 2, 4)
		all := begin(t, func() (map[int]int, error) { return c.RefreshAll(t.Context(), []int{1, 2, 3}, o.loadAll) })
		o.called().giveAll(map[int]int{2: 20}, errOriginDown)
		values, err := all.result()
		require.Equal(t, map[int]int{2: 20}, values)
		require.Equal(t, &winnow.BulkError[int]{Failed: []int{1, 3}, Err: errOriginDown}, err)
		requireValue(t, c, 2, 20)
		requireValue(t, c, 3, 3)
	})
}

func TestALargeLoadStaysWithinTheLimitAsItIsStored(t *testing.T) {
	const limit = 100
	var c *intCache
	most := 0
	c = newCache(t, intOptions{MaxEntries: limit, KeyTags: func(key int) []string {
		if key%100 == 0 {
			most = max(most, c.Innards().Entries)
		}
		return nil
	}})
	require.NoError(t, c.Warm(t.Context(), upTo(50*limit), func(_ context.Context, keys []int) (map[int]int, error) {
		values := map[int]int{}
		for _, key := range keys {
			values[key] = key
		}
		return values, nil
	}, 0))
	assert.Equal(t, limit, most)
}
