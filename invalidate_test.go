package winnow_test

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// invalidationsOfKeyOne are the ways to invalidate key 1, which carries "tag".
var invalidationsOfKeyOne = map[string]func(*intCache){
	"Delete":         func(c *intCache) { c.Delete(1) },
	"Clear":          (*intCache).Clear,
	"InvalidateTags": func(c *intCache) { c.InvalidateTags("other", "tag") },
	"DeleteFunc":     func(c *intCache) { c.DeleteFunc(func(key, _ int) bool { return key == 1 }) },
}

func carrying(tags ...string) winnow.EntryOptions { return winnow.EntryOptions{Tags: tags} }

func linking(tag, provides string) winnow.EntryOptions {
	return winnow.EntryOptions{Tags: []string{tag}, Provides: []string{provides}}
}

func sortedKeys(c *intCache) []int { return slices.Sorted(maps.Keys(maps.Collect(c.All()))) }

func TestAnInvalidationOvertakesALoad(t *testing.T) {
	for name, invalidate := range invalidationsOfKeyOne {
		inBubble(t, name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			first, joiner, old := o.get(c, 1), o.get(c, 1), o.called()
			invalidate(c)
			late := o.get(c, 1)
			c.Describe(old.ctx, 1, carrying("tag")) // only now
			old.give(10)

			first.requireValue(10)
			joiner.requireValue(10)
			requireAbsent(t, c, 1)
			late.requireWaiting()
			call := o.called()
			c.Describe(call.ctx, 1, carrying("tag"))
			call.give(11)
			late.requireValue(11)
			requireValue(t, c, 1, 11)
		})
		inBubble(t, name+" in a refresh", func(t *testing.T) {
			c, o := newDueCache(t)
			o.get(c, 1)
			old := o.called()
			invalidate(c)
			c.Describe(old.ctx, 1, carrying("new")) // but it may have used the previous value
			old.give(11)
			requireAbsent(t, c, 1)
		})
		inBubble(t, name+" of a key that is not found", func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10, KeyTags: func(int) []string { return []string{"tag"} }}), newManualOrigin(t)
			o.get(c, 1)
			invalidate(c)
			o.called().fail(winnow.ErrNotFound)
			o.get(c, 1)
			o.called().fail(winnow.ErrNotFound)
			invalidate(c)
			o.get(c, 1)
			o.called()
		})
		inBubble(t, name+" of a key that the load depends on", func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			dependent := func() (int, error) {
				return c.GetOrLoad(t.Context(), 2, func(ctx context.Context, key int) (int, error) {
					defer c.Describe(ctx, key, carrying("one"))
					return c.GetOrLoad(ctx, 1, o.load)
				})
			}
			first, old := begin(t, dependent), o.called()
			invalidate(c)
			late := begin(t, dependent)
			c.Describe(old.ctx, 1, linking("tag", "one"))
			old.give(10)

			first.requireValue(10)
			requireAbsent(t, c, 2)
			o.called().give(11)
			late.requireValue(11)
		})
	}
}

func TestASetOvertakesALoad(t *testing.T) {
	inBubble(t, "in front", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		first := o.get(c, 1)
		require.NoError(t, c.Set(1, 20))
		o.called().give(10)
		first.requireValue(10)
		requireValue(t, c, 1, 20)
	})
	inBubble(t, "in a refresh", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1)
		require.NoError(t, c.Set(1, 20))
		o.called().give(11)
		requireValue(t, c, 1, 20)
	})
}

func TestAnOvertakenLoadThatLandsLastReplacesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		o.get(c, 1)
		old := o.called()
		c.Delete(1)
		o.get(c, 1)
		o.called().give(11)
		old.give(10)
		requireValue(t, c, 1, 11)
	})
}

func TestAnInvalidationSparesOtherLoads(t *testing.T) {
	for name, invalidate := range invalidationsOfKeyOne {
		if name == "Clear" {
			continue
		}
		inBubble(t, name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			o.get(c, 2)
			call := o.called()
			invalidate(c)
			late := o.get(c, 2)
			c.Describe(call.ctx, 2, carrying("two"))
			call.give(20)
			late.requireValue(20)
			requireValue(t, c, 2, 20)
			o.requireCalls(0)
		})
	}
}

func TestALoadThatBeginsAfterClearDidIsStored(t *testing.T) {
	inBubble(t, "and does not wait for an older load", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		old, hung := o.get(c, 1), o.called()
		c.Clear()
		fresh := o.get(c, 1)
		o.called().give(11)
		fresh.requireValue(11)
		hung.give(10)
		old.requireValue(10)
		requireValue(t, c, 1, 11)
	})
	inBubble(t, "while the listener runs, and has nothing old to build on", func(t *testing.T) {
		var c *intCache
		loads := 0
		c = newCache(t, intOptions{MaxEntries: 100, OnRemoval: func(key, _ int, _ winnow.Cause) {
			if key == -1 {
				return
			}
			_, err := c.GetOrLoad(t.Context(), -1, func(context.Context, int) (int, error) {
				loads++
				return len(sortedKeys(c)), nil
			})
			assert.NoError(t, err)
		}})
		fill(t, c, 0, 50)
		c.Clear()
		assert.Equal(t, 1, loads)
		assert.Equal(t, map[int]int{-1: 0}, maps.Collect(c.All()))
	})
}

func TestAnInvalidationNeedsNoTimeToPass(t *testing.T) {
	for name, invalidate := range invalidationsOfKeyOne {
		t.Run(name, func(t *testing.T) {
			c, _ := newTimedCache(t, intOptions{TTL: time.Hour})
			require.NoError(t, c.SetWith(1, 10, carrying("tag")))
			invalidate(c)
			require.NoError(t, c.SetWith(2, 20, carrying("tag")))
			c.CleanUp()
			require.Equal(t, []int{2}, sortedKeys(c))
		})
	}
}

func TestDeleteFunc(t *testing.T) {
	t.Run("counts what it removes, and may call the cache", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 100})
		fill(t, c, 0, 6)
		require.Equal(t, 3, c.DeleteFunc(func(key, _ int) bool {
			_, _ = c.SetTTL(key, time.Hour) // which changes the entry every time
			return key%2 == 1
		}))
		require.Equal(t, []int{0, 2, 4}, sortedKeys(c))
	})
	t.Run("spares a value that replaces the one that matched", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 100})
		fill(t, c, 1, 2)
		require.Zero(t, c.DeleteFunc(func(key, value int) bool { return value == 1 && c.Set(key, 2) == nil }))
		requireValue(t, c, 1, 2)
	})
	for name, match := range map[string]func(key, value int) bool{
		"matches": func(_, value int) bool { return value == 10 },
		"panics":  func(int, int) bool { panic("boom") },
		"exits":   func(int, int) bool { runtime.Goexit(); return false },
		"hangs":   func(int, int) bool { time.Sleep(2 * time.Minute); return false },
	} {
		inBubble(t, "stops a load if the predicate "+name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			caller := o.get(c, 1)
			c.DeleteFunc(match)
			o.called().give(10)
			time.Sleep(time.Minute)
			require.True(t, caller.returned())
			time.Sleep(time.Hour)
			requireAbsent(t, c, 1)
		})
	}
	inBubble(t, "stops a load that it comes too late to judge", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		o.get(c, 1)
		c.DeleteFunc(func(int, int) bool {
			c.DeleteFunc(func(key, _ int) bool { return key == 1 })
			return false
		})
		o.called().give(10)
		requireAbsent(t, c, 1)
	})
	inBubble(t, "stops a load that may have used a value that has since expired", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1)
		time.Sleep(2 * time.Hour)
		require.Zero(t, c.Len())
		c.DeleteFunc(func(_, value int) bool { return value == 10 })
		o.called().give(11)
		requireAbsent(t, c, 1)
	})
}

func TestDependencies(t *testing.T) {
	chain := func(t *testing.T) *intCache {
		c := newCache(t, intOptions{TTL: time.Hour})
		require.NoError(t, c.SetWith(1, 10, linking("tag", "one")))
		require.NoError(t, c.SetWith(2, 20, linking("one", "two")))
		require.NoError(t, c.SetWith(3, 30, carrying("two")))
		return c
	}
	for name, invalidate := range invalidationsOfKeyOne {
		t.Run("chain from "+name, func(t *testing.T) {
			c := chain(t)
			invalidate(c)
			require.Empty(t, sortedKeys(c))
		})
	}
	t.Run("chain from a write, and never backwards", func(t *testing.T) {
		c := chain(t)
		require.NoError(t, c.Set(2, 21))
		require.Equal(t, []int{1, 2}, sortedKeys(c))
	})
	inBubble(t, "chain from expiry", func(t *testing.T) {
		c := chain(t)
		_, err := c.SetTTL(1, time.Minute)
		require.NoError(t, err)
		time.Sleep(2 * time.Minute)
		require.Empty(t, sortedKeys(c))
	})
	t.Run("end in a cycle", func(t *testing.T) {
		c := chain(t)
		require.NoError(t, c.SetWith(4, 40, linking("two", "tag")))
		c.InvalidateTags("one")
		require.Empty(t, sortedKeys(c))
	})
	t.Run("do not outlive what they are made from in a cycle", func(t *testing.T) {
		c := chain(t)
		_, err := c.Refresh(t.Context(), 1, func(ctx context.Context, key int) (int, error) {
			c.Describe(ctx, key, linking("two", "one"))
			value, _ := c.Get(2)
			return value, nil
		})
		require.NoError(t, err)
		require.Empty(t, sortedKeys(c))
	})
}

func TestANamespaceIsRetiredAtOnceAndReclaimedLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const entries = 10_000
		var log removalLog[int, int]
		c := newCache(t, intOptions{MaxEntries: 2 * entries, OnRemoval: log.add, KeyTags: func(key int) []string {
			return []string{"tenant:" + strconv.Itoa(key%2)}
		}})
		fill(t, c, 0, 2*entries)
		c.InvalidateTags("tenant:0")
		require.LessOrEqual(t, len(log.all()), 256, "entries freed by the call itself")
		for key := 0; key < 2*entries; key += 2 {
			requireAbsent(t, c, key)
		}
		require.NoError(t, c.Set(0, 1))

		time.Sleep(time.Second)
		require.Len(t, log.all(), entries)
		for _, r := range log.all() {
			require.Equal(t, winnow.Invalidated, r.Cause)
		}
		require.Equal(t, entries+1, c.Len())
		requireValue(t, c, 0, 1)
	})
}

func TestTagsAndLoadsStayInProportionToTheLimit(t *testing.T) {
	const limit = 1000
	c := newCache(t, intOptions{MaxEntries: limit, TTL: time.Hour})
	load := func(ctx context.Context, key int) (int, error) {
		name := strconv.Itoa(key)
		c.Describe(ctx, key, linking("row:"+name, "entry:"+name))
		c.InvalidateTags("unused:" + name)
		return key, ctx.Err()
	}
	heapAfter := func(from, to int) int64 {
		for key := from; key < to; key++ {
			_, err := c.GetOrLoad(t.Context(), key, load)
			require.NoError(t, err)
		}
		return liveHeap()
	}
	before := heapAfter(0, 5*limit)
	assert.Less(t, heapAfter(5*limit, 15*limit)-before, int64(150*limit), "bytes gained")
	assert.Equal(t, limit, c.Innards().Tags)
}
