package winnow_test

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func mustHold(t *testing.T, c *intCache, key int) (release func()) {
	t.Helper()
	_, release, ok := c.Hold(key)
	require.True(t, ok, "key %d is absent", key)
	return release
}

func TestHeldEntriesCountAgainstTheLimitButStay(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 10})
	fill(t, c, 0, 5)
	var releases []func()
	for key := range 5 {
		releases = append(releases, mustHold(t, c, key))
	}
	for range 20 {
		fill(t, c, 100, 150)
	}
	require.Equal(t, 10, c.Len())
	require.NoError(t, c.Resize(2))
	require.Equal(t, []int{0, 1, 2, 3, 4}, sortedKeys(c))

	for _, release := range releases {
		release()
	}
	require.Equal(t, 2, c.Len())
	require.NoError(t, c.Resize(10))
	fill(t, c, 200, 220)
	require.Equal(t, 10, c.Len())
}

func TestOnRemovalWaitsForTheLastRelease(t *testing.T) {
	for name, test := range map[string]struct {
		remove func(*intCache, *winnow.FakeClock)
		cause  winnow.Cause
	}{
		"Delete":             {func(c *intCache, _ *winnow.FakeClock) { c.Delete(1) }, winnow.Deleted},
		"Set":                {func(c *intCache, _ *winnow.FakeClock) { _ = c.Set(1, 11) }, winnow.Replaced},
		"expiry":             {func(_ *intCache, clock *winnow.FakeClock) { clock.Advance(time.Hour) }, winnow.Expired},
		"a tag":              {func(c *intCache, _ *winnow.FakeClock) { c.InvalidateTags("tag") }, winnow.Invalidated},
		"Close":              {func(c *intCache, _ *winnow.FakeClock) { _ = c.Close() }, winnow.Cleared},
		"Delete, then Close": {func(c *intCache, _ *winnow.FakeClock) { c.Delete(1); _ = c.Close() }, winnow.Deleted},
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			c, clock := newTimedCache(t, intOptions{TTL: time.Minute, OnRemoval: log.add})
			require.NoError(t, c.SetWith(1, 10, carrying("tag")))
			first, second := mustHold(t, c, 1), mustHold(t, c, 1)
			test.remove(c, clock)
			c.CleanUp()
			got, _ := c.Get(1)
			require.NotEqual(t, 10, got)

			first()
			first()
			require.Empty(t, log.all())
			second()
			require.Equal(t, []removed[int, int]{{1, 10, test.cause}}, log.all())
		})
	}
}

func TestDeleteWhenReleased(t *testing.T) {
	var log removalLog[int, int]
	c := newCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add})
	fill(t, c, 1, 4)
	require.False(t, c.DeleteWhenReleased(9))
	require.True(t, c.DeleteWhenReleased(2))
	require.Equal(t, []removed[int, int]{{2, 2, winnow.Deleted}}, log.take())

	first := mustHold(t, c, 1)
	require.True(t, c.DeleteWhenReleased(1))
	second := mustHold(t, c, 1)
	first()
	requireValue(t, c, 1, 1)
	second()
	requireAbsent(t, c, 1)
	require.Equal(t, []removed[int, int]{{1, 1, winnow.Deleted}}, log.take())

	release := mustHold(t, c, 3)
	c.DeleteWhenReleased(3)
	require.NoError(t, c.Set(3, 30))
	release()
	requireValue(t, c, 3, 30)
}

func TestDeleteWhenReleasedOvertakesARefresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newDueCache(t)
		release := mustHold(t, c, 1)
		o.get(c, 1).requireValue(10)
		refresh := o.called()
		require.True(t, c.DeleteWhenReleased(1))
		refresh.give(11)
		requireValue(t, c, 1, 10)
		release()
		requireAbsent(t, c, 1)
	})
}

func TestReleaseMayBeCalledAnywhere(t *testing.T) {
	var release func()
	c := newCache(t, intOptions{MaxEntries: 10, OnRemoval: func(int, int, winnow.Cause) { release() }})
	_, release, ok := c.Hold(1)
	require.False(t, ok)
	release()

	fill(t, c, 1, 2)
	release = mustHold(t, c, 1)
	c.Delete(1)
	release()
}

func TestAResourceIsClosedOnceAndNeverWhileHeld(t *testing.T) {
	const workers, steps = 4, 5000
	var closed [workers * steps]atomic.Int32
	var opened [workers * steps]bool
	c := newCache(t, intOptions{MaxEntries: 4, OnRemoval: func(_, resource int, _ winnow.Cause) { closed[resource].Add(1) }})
	inParallel(workers, func(worker int) {
		random := rand.New(rand.NewPCG(1, uint64(worker)))
		for step := range steps {
			switch key, resource := random.IntN(8), worker*steps+step; {
			case resource == steps-100:
				assert.NoError(t, c.Close())
			case step%3 == 0:
				opened[resource] = c.SetWith(key, resource, carrying("tag")) == nil
			case step%50 == 1:
				c.InvalidateTags("tag")
			default:
				held, release, ok := c.Hold(key)
				if c.DeleteWhenReleased(random.IntN(64)); ok {
					assert.Zero(t, closed[held].Load())
				}
				release()
			}
		}
	})
	require.EventuallyWithT(t, func(t *assert.CollectT) { // a timer may be reporting the last few
		for resource, wasOpened := range opened {
			require.Equal(t, wasOpened, closed[resource].Load() == 1, "resource %d", resource)
		}
	}, 10*time.Second, time.Millisecond)
}

func TestHoldOrLoad(t *testing.T) {
	setUp := func(t *testing.T) (*intCache, *manualOrigin, *removalLog[int, int]) {
		log := new(removalLog[int, int])
		return newCache(t, intOptions{MaxEntries: 1, OnRemoval: log.add}), newManualOrigin(t), log
	}
	hold := func(ctx context.Context, c *intCache, o *manualOrigin) (*pendingCall[int], *func()) {
		release := new(func())
		return begin(o.t, func() (value int, err error) {
			value, *release, err = c.HoldOrLoad(ctx, 1, o.load)
			return value, err
		}), release
	}
	inBubble(t, "holds the value from the moment that it is stored", func(t *testing.T) {
		c, o, log := setUp(t)
		fill(t, c, 2, 3)
		defer mustHold(t, c, 2)() // so that any other entry is evicted at once
		first, releaseFirst := hold(t.Context(), c, o)
		joiner, releaseJoiner := hold(t.Context(), c, o)
		o.called().give(10)
		hit, releaseHit := hold(t.Context(), c, o)
		for _, caller := range []*pendingCall[int]{first, joiner, hit} {
			caller.requireValue(10)
		}
		for _, release := range []*func(){releaseFirst, releaseJoiner, releaseHit} {
			require.Empty(t, log.all())
			(*release)()
		}
		require.Len(t, log.all(), 1)
	})
	for name, invalidate := range invalidationsOfKeyOne {
		inBubble(t, "reports a value that "+name+" overtook, at its release", func(t *testing.T) {
			c, o, log := setUp(t)
			early, releaseEarly := hold(t.Context(), c, o)
			call := o.called()
			invalidate(c)
			late, releaseLate := hold(t.Context(), c, o)
			c.Describe(call.ctx, 1, carrying("tag"))
			call.give(10)
			o.called().give(11)
			early.requireValue(10)
			late.requireValue(11)
			(*releaseLate)()
			require.Empty(t, log.all())
			(*releaseEarly)()
			require.Equal(t, []removed[int, int]{{1, 10, winnow.Refused}}, log.all())
		})
	}
	inBubble(t, "holds nothing for a caller that gives up or fails", func(t *testing.T) {
		c, o, log := setUp(t)
		failed, release := hold(t.Context(), c, o)
		o.called().fail(errOriginDown)
		failed.requireError(errOriginDown)
		(*release)()

		ctx, cancel := context.WithCancel(t.Context())
		impatient, _ := hold(ctx, c, o)
		cancel()
		impatient.requireError(context.Canceled)
		o.called().give(10)
		c.Delete(1)
		require.Equal(t, []removed[int, int]{{1, 10, winnow.Deleted}}, log.all())
	})
	for name, lose := range map[string]func(c *intCache, loaders context.Context){
		"was overtaken":         func(c *intCache, _ context.Context) { c.Delete(1) },
		"was not to be stored":  func(c *intCache, ctx context.Context) { c.DoNotStore(ctx, 1) },
		"was wrongly described": func(c *intCache, ctx context.Context) { c.Describe(ctx, 1, winnow.EntryOptions{TTL: -1}) },
		"came too late":         func(*intCache, context.Context) { time.Sleep(time.Hour) },
		"came after Close":      func(c *intCache, _ context.Context) { c.Close() },
	} {
		inBubble(t, "reports a value that nobody took, and that "+name, func(t *testing.T) {
			c, o, log := setUp(t)
			ctx, cancel := context.WithCancel(t.Context())
			impatient, _ := hold(ctx, c, o)
			cancel()
			impatient.requireError(context.Canceled)
			call := o.called()
			lose(c, call.ctx)
			call.give(10)
			require.Equal(t, []removed[int, int]{{1, 10, winnow.Refused}}, log.all())
		})
	}
	inBubble(t, "reports a value whose cost could not be had", func(t *testing.T) {
		log, o := new(removalLog[int, int]), newManualOrigin(t)
		c := newCache(t, intOptions{MaxCost: 1, Cost: func(int, int) int64 { panic("no cost") }, OnRemoval: log.add})
		caller, _ := hold(t.Context(), c, o)
		o.called().give(10)
		caller.requireError(winnow.ErrLoaderPanicked)
		require.Equal(t, []removed[int, int]{{1, 10, winnow.Refused}}, log.all())
	})
	inBubble(t, "reports the result of a refresh that was overtaken, unless it is the old value", func(t *testing.T) {
		log, o := new(removalLog[int, int]), newManualOrigin(t)
		c := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour, OnRemoval: log.add})
		for _, unchanged := range []bool{false, true} {
			fill(t, c, 1, 2)
			time.Sleep(2 * time.Minute)
			_, release := hold(t.Context(), c, o)
			(*release)()
			call, want := o.called(), []removed[int, int]{{1, 1, winnow.Deleted}, {1, 11, winnow.Refused}}
			if unchanged {
				c.Unchanged(call.ctx, 1)
				want = want[:1]
			}
			c.Delete(1)
			call.give(11)
			require.Equal(t, want, log.take())
		}
	})
	for name, due := range map[string]bool{"a miss": false, "a refresh": true} {
		inBubble(t, "holds nothing after LoadContext panics on "+name, func(t *testing.T) {
			log, o := new(removalLog[int, int]), newManualOrigin(t)
			c := newCache(t, intOptions{
				TTR: time.Minute, TTL: time.Hour, OnRemoval: log.add,
				LoadContext: func(context.Context) context.Context { panic("boom") },
			})
			want := []removed[int, int]{{1, 10, winnow.Deleted}}
			if due {
				fill(t, c, 1, 2)
				time.Sleep(2 * time.Minute)
				want = append([]removed[int, int]{{1, 1, winnow.Replaced}}, want...)
			}
			require.Panics(t, func() { _, _, _ = c.HoldOrLoad(t.Context(), 1, o.load) })
			o.called().give(10)
			c.Delete(1)
			require.Equal(t, want, log.all())
		})
	}
	inBubble(t, "sets off a refresh", func(t *testing.T) {
		c, o := newDueCache(t)
		caller, release := hold(t.Context(), c, o)
		caller.requireValue(10)
		o.called().give(11)
		(*release)()
		requireValue(t, c, 1, 11)
	})
}
