package winnow_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func (o *manualOrigin) refresh(c *intCache, key int) *pendingCall[int] {
	return begin(o.t, func() (int, error) { return c.Refresh(o.t.Context(), key, o.load) })
}

// requireLifetimes checks the time that key 1 has left to live, and until its refresh.
func requireLifetimes(t *testing.T, c *intCache, ttl, ttr time.Duration) {
	t.Helper()
	left := func(at time.Time) time.Duration { return max(time.Until(at), 0) }
	e := inspect(t, c, 1)
	require.Equal(t, []time.Duration{ttl, ttr}, []time.Duration{left(e.ExpiresAt), left(e.RefreshAt)})
}

func TestAReloadedEntryKeepsItsOwnLifetimes(t *testing.T) {
	own := winnow.EntryOptions{TTL: time.Hour, TTR: time.Minute}
	setUp := func(t *testing.T, options intOptions, own winnow.EntryOptions) (*intCache, *manualOrigin) {
		options.MaxEntries, options.TTRJitter = 10, winnow.NoJitter
		c := newCache(t, options)
		require.NoError(t, c.SetWith(1, 10, own))
		time.Sleep(2 * time.Minute)
		return c, newManualOrigin(t)
	}
	inBubble(t, "through one refresh after another, and a snapshot", func(t *testing.T) {
		c, o := setUp(t, intOptions{}, own)
		for range 2 {
			o.get(c, 1).requireValue(10)
			o.called().give(10)
			requireLifetimes(t, c, time.Hour, time.Minute)

			file := snapshotOf(t, c)
			c.Clear()
			require.NoError(t, c.Load(strings.NewReader(string(file))))
			time.Sleep(2 * time.Minute)
		}
	})
	for name, test := range map[string]struct {
		options  intOptions
		own      winnow.EntryOptions
		said     time.Duration
		ttl, ttr time.Duration
	}{
		"a TTL alone":                    {own: winnow.EntryOptions{TTL: time.Hour}, ttl: time.Hour},
		"Forever, beside a default":      {options: intOptions{TTL: time.Hour}, own: winnow.EntryOptions{TTL: winnow.Forever}},
		"when stale":                     {options: intOptions{StaleIfError: time.Hour}, own: winnow.EntryOptions{TTL: time.Second}, ttl: time.Second},
		"unless the loader names some":   {own: own, said: time.Second, ttl: time.Second},
		"unless TTLFunc knows the value": {options: intOptions{TTLFunc: func(int, int) time.Duration { return time.Second }}, own: own, ttl: time.Second},
	} {
		inBubble(t, name, func(t *testing.T) {
			c, o := setUp(t, test.options, test.own)
			o.refresh(c, 1)
			call := o.called()
			c.Describe(call.ctx, 1, winnow.EntryOptions{TTL: test.said})
			call.give(11)
			requireLifetimes(t, c, test.ttl, test.ttr)
		})
	}
}

func TestDoNotStore(t *testing.T) {
	inBubble(t, "serves those who wait, and removes the older value", func(t *testing.T) {
		var log removalLog[int, int]
		c, o := newCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add}), newManualOrigin(t)
		fill(t, c, 1, 2)
		first, second, call := o.refresh(c, 1), o.refresh(c, 1), o.called()
		c.DoNotStore(call.ctx, 1)
		call.give(10)
		first.requireValue(10)
		second.requireValue(10)
		assert.Zero(t, c.Len())
		assert.Equal(t, []removed[int, int]{{1, 1, winnow.Replaced}}, log.all())
	})
	inBubble(t, "is for one key of a bulk load, found or not", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		all, call := o.getAll(c, 1, 2, 3), o.called()
		c.DoNotStore(call.ctx, 1)
		c.DoNotStore(call.ctx, 3)
		call.giveAll(map[int]int{1: 10, 2: 20}, nil)
		all.requireValue(map[int]int{1: 10, 2: 20})
		o.getAll(c, 1, 2, 3)
		assert.Equal(t, []int{1, 3}, o.called().keys)
	})
	t.Run("keeps what depends on the value out too", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		got, err := c.GetOrLoad(t.Context(), 2, func(ctx context.Context, _ int) (int, error) {
			c.Describe(ctx, 2, carrying("one"))
			return c.GetOrLoad(ctx, 1, func(ctx context.Context, _ int) (int, error) {
				c.Describe(ctx, 1, linking("tag", "one"))
				c.DoNotStore(ctx, 1)
				return 10, nil
			})
		})
		require.NoError(t, err)
		assert.Equal(t, 10, got)
		assert.Zero(t, c.Len())
	})
}

// An HTTP origin can answer "not modified" and "no-store" at once.
func TestUnchangedBesideDoNotStore(t *testing.T) {
	for name, unchangedFirst := range map[string]bool{"Unchanged first": true, "DoNotStore first": false} {
		inBubble(t, name, func(t *testing.T) {
			var log removalLog[int, int]
			c, o := newCache(t, intOptions{MaxEntries: 10, OnRemoval: log.add}), newManualOrigin(t)
			fill(t, c, 1, 2)
			waiter, call := o.refresh(c, 1), o.called()
			if !unchangedFirst {
				c.DoNotStore(call.ctx, 1)
			}
			require.True(t, c.Unchanged(call.ctx, 1))
			if unchangedFirst {
				c.DoNotStore(call.ctx, 1)
			}
			call.give(0)

			again := o.called()
			assert.Zero(t, c.Len())
			assert.Equal(t, []removed[int, int]{{1, 1, winnow.Replaced}}, log.all())
			again.give(10)
			waiter.requireValue(10)
		})
	}
}

func TestUnchanged(t *testing.T) {
	setUp := func(t *testing.T) (*intCache, *manualOrigin, *removalLog[int, int]) {
		log := new(removalLog[int, int])
		c := newCache(t, intOptions{TTL: time.Hour, LoadTimeout: winnow.Forever, OnRemoval: log.add})
		require.NoError(t, c.SetWith(1, 10, linking("tag", "one")))
		time.Sleep(time.Minute)
		return c, newManualOrigin(t), log
	}
	inBubble(t, "renews the entry with its holds and dependents, and reports nothing", func(t *testing.T) {
		c, o, log := setUp(t)
		require.NoError(t, c.SetWith(2, 20, carrying("one")))
		release := mustHold(t, c, 1)
		caller, call := o.refresh(c, 1), o.called()
		c.Describe(call.ctx, 1, linking("tag", "one"))
		require.True(t, c.Unchanged(call.ctx, 1))
		call.give(0)
		caller.requireValue(10)
		requireLifetimes(t, c, time.Hour, 0)
		require.True(t, c.Delete(2))
		c.InvalidateTags("tag")
		require.Equal(t, []removed[int, int]{{2, 20, winnow.Deleted}}, log.take())
		release()
		require.Equal(t, []removed[int, int]{{1, 10, winnow.Invalidated}}, log.take())
	})
	inBubble(t, "lets a bulk loader leave the key out", func(t *testing.T) {
		c, o, log := setUp(t)
		all := begin(t, func() (map[int]int, error) { return c.RefreshAll(t.Context(), []int{1, 2}, o.loadAll) })
		call := o.called()
		require.True(t, c.Unchanged(call.ctx, 1))
		require.False(t, c.Unchanged(call.ctx, 2))
		call.giveAll(map[int]int{2: 20}, nil)
		all.requireValue(map[int]int{1: 10, 2: 20})
		assert.Empty(t, log.all())
	})
	for limit, options := range map[string]intOptions{"MaxBytes": {MaxBytes: 1 << 20}, "MaxCost": {MaxCost: 1 << 20, Cost: valueAsCost}} {
		inBubble(t, "keeps the cost that the value was given under "+limit+", unless it gives another", func(t *testing.T) {
			c, o := newCache(t, options), newManualOrigin(t)
			require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Cost: 5000}))
			cost := inspect(t, c, 1).Cost
			for _, step := range []struct{ given, want int64 }{{0, cost}, {6000, cost + 1000}, {0, cost + 1000}} {
				o.refresh(c, 1)
				call := o.called()
				c.Describe(call.ctx, 1, winnow.EntryOptions{Cost: step.given})
				c.Unchanged(call.ctx, 1)
				call.give(0)
				assert.Equal(t, step.want, inspect(t, c, 1).Cost)
			}
		})
	}
	inBubble(t, "gives way to the loader's error", func(t *testing.T) {
		c, o, _ := setUp(t)
		caller, call := o.refresh(c, 1), o.called()
		c.Unchanged(call.ctx, 1)
		call.fail(errOriginDown)
		caller.requireError(errOriginDown)
		requireLifetimes(t, c, 59*time.Minute, 0)
	})
	departures := map[string]func(*intCache){"expiry": func(*intCache) { time.Sleep(time.Hour) }}
	for name, invalidate := range invalidationsOfKeyOne {
		departures[name] = invalidate
	}
	for name, depart := range departures {
		inBubble(t, "never hands out a value that has left by "+name, func(t *testing.T) {
			c, o, log := setUp(t)
			caller, call := o.refresh(c, 1), o.called()
			depart(c)
			c.Unchanged(call.ctx, 1)
			call.give(0)
			o.called().give(11)
			caller.requireValue(11)
			assert.Len(t, log.all(), 1)
		})
	}
}

func TestALoadersCallWithAnotherContextIsLogged(t *testing.T) {
	for name, call := range map[string]func(*intCache, context.Context){
		"Describe":   func(c *intCache, ctx context.Context) { c.Describe(ctx, 1, carrying("tag")) },
		"Previous":   func(c *intCache, ctx context.Context) { c.Previous(ctx, 1) },
		"Unchanged":  func(c *intCache, ctx context.Context) { c.Unchanged(ctx, 1) },
		"DoNotStore": func(c *intCache, ctx context.Context) { c.DoNotStore(ctx, 1) },
	} {
		inBubble(t, name, func(t *testing.T) {
			logger, log := newLogRecord()
			c, o := newCache(t, intOptions{MaxEntries: 10, Logger: logger}), newManualOrigin(t)
			o.get(c, 1)
			own := o.called()
			o.get(c, 2)
			other := o.called()
			for i, ctx := range []context.Context{own.ctx, t.Context(), other.ctx} {
				call(c, ctx)
				call(c, ctx)
				require.Equal(t, i, strings.Count(log.String(), name+" did nothing"))
				time.Sleep(time.Second)
			}
			time.Sleep(time.Minute)
			call(c, own.ctx)
			require.Equal(t, 2, strings.Count(log.String(), "did nothing"), "to be late is no mistake")
		})
	}
}

func TestTrackAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, TrackAge: true}), newManualOrigin(t)
		ageAfterAMinute := func() time.Duration {
			time.Sleep(time.Minute)
			return time.Since(inspect(t, c, 1).StoredAt)
		}
		fill(t, c, 1, 2)
		require.Equal(t, time.Minute, ageAfterAMinute())

		_, err := c.SetTTL(1, time.Hour)
		require.NoError(t, err)
		file := snapshotOf(t, c)
		c.Clear()
		require.NoError(t, c.Load(strings.NewReader(string(file))))
		require.Equal(t, 2*time.Minute, ageAfterAMinute())

		_, _, err = c.Compute(1, func(int, bool) (int, winnow.Action) { return 2, winnow.Update })
		require.NoError(t, err)
		require.Equal(t, time.Minute, ageAfterAMinute())

		o.refresh(c, 1)
		o.called().give(3)
		require.Equal(t, time.Minute, ageAfterAMinute())
	})
}

func TestAgesCountFromASaveThatKnewNone(t *testing.T) {
	saved, clock := newTimedCache(t, intOptions{MaxEntries: 10})
	fill(t, saved, 1, 2)
	clock.Advance(time.Minute)
	file, savedAt := snapshotOf(t, saved), clock.Now()
	clock.Advance(time.Minute)
	c := newCache(t, intOptions{MaxEntries: 10, TrackAge: true, Clock: clock})
	require.NoError(t, c.Load(strings.NewReader(string(file))))
	assert.Equal(t, savedAt, inspect(t, c, 1).StoredAt)
}
