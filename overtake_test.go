package winnow_test

import (
	"context"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestAValueThatTheOriginLacksGoesWhateverOvertakesTheRefresh(t *testing.T) {
	for name, invalidate := range map[string]func(*intCache){
		"DeleteFunc":     func(c *intCache) { c.DeleteFunc(func(int, int) bool { return false }) },
		"InvalidateTags": func(c *intCache) { c.InvalidateTags("new") },
	} {
		inBubble(t, name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			fill(t, c, 1, 2)
			caller, call := o.refresh(c, 1), o.called()
			invalidate(c)
			c.Describe(call.ctx, 1, carrying("new"))
			call.fail(winnow.ErrNotFound)
			caller.requireError(winnow.ErrNotFound)
			assert.Zero(t, c.Len())
		})
	}
}

func TestOnlyAnInvalidationOfItsOwnDropsAResult(t *testing.T) {
	keys := upTo(scaled(50_000))
	var c *intCache
	c = newCache(t, intOptions{MaxEntries: len(keys), KeyTags: func(key int) []string {
		if key == len(keys)/2 { // in the middle of storing
			c.DeleteFunc(func(key, _ int) bool { return key == len(keys)-1 })
		}
		return nil
	}})
	require.NoError(t, c.Warm(t.Context(), keys, func(ctx context.Context, keys []int) (map[int]int, error) {
		values := map[int]int{}
		for _, key := range keys {
			name := strconv.Itoa(key)
			c.Describe(ctx, key, linking("row:"+name, "entry:"+name))
			c.InvalidateTags("unrelated:" + name)
			values[key] = key
		}
		c.InvalidateTags("row:7")
		return values, nil
	}, 0))
	assert.Equal(t, len(keys)-2, c.Len())
	requireAbsent(t, c, 7)
	requireAbsent(t, c, len(keys)-1)
}

func TestAWaitingCallerGetsTheResultUnlessItCameAfterWhatOvertookIt(t *testing.T) {
	for name, invalidate := range invalidationsOfKeyOne {
		inBubble(t, name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			o.get(c, 1)
			call := o.called()
			c.InvalidateTags("unrelated")
			c.DeleteFunc(func(int, int) bool { return false })
			early := o.get(c, 1)
			invalidate(c)
			late := o.get(c, 1)
			c.InvalidateTags("tag") // a second time, which must not hide the first
			c.Describe(call.ctx, 1, carrying("tag"))
			call.give(10)
			early.requireValue(10)
			o.called().give(11)
			late.requireValue(11)
		})
	}
}

func TestARestoreDoesNotPassForThePreviousValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, c, o := newCache(t, intOptions{MaxEntries: 1}), newCache(t, intOptions{MaxEntries: 2}), newManualOrigin(t)
		require.NoError(t, source.Set(1, 5))
		require.NoError(t, c.SetWithTTL(1, 10, wheelTick))
		caller, call := o.refresh(c, 1), o.called()
		time.Sleep(time.Second)
		require.NoError(t, c.Load(interrupted(snapshotOf(t, source), func() {})))
		c.Unchanged(call.ctx, 1)
		call.give(0)
		o.called().give(11)
		caller.requireValue(11)
	})
}
