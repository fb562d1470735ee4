package winnow_test

import (
	"context"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// newLogRecord returns a logger, and its text for reading once the bubble is idle.
func newLogRecord() (*slog.Logger, *strings.Builder) {
	text := new(strings.Builder)
	return slog.New(slog.NewTextHandler(text, nil)), text
}

// newDueCache returns a cache in which key 1 has just fallen due for a refresh.
func newDueCache(t *testing.T) (*intCache, *manualOrigin) {
	c := newCache(t, intOptions{
		MaxEntries: 10, TTR: time.Minute, TTRJitter: winnow.NoJitter, TTL: time.Hour,
		LoadTimeout: winnow.Forever, Stats: true, Logger: slog.New(slog.DiscardHandler),
	})
	o := newManualOrigin(t)
	require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"tag"}}))
	time.Sleep(time.Minute - 1)
	o.get(c, 1).requireValue(10)
	o.requireCalls(0)
	time.Sleep(time.Nanosecond)
	return c, o
}

func TestRefreshInTheBackground(t *testing.T) {
	inBubble(t, "runs once, behind callers that get the old value", func(t *testing.T) {
		c, o := newDueCache(t)
		inParallel(100, func(int) {
			got, err := c.GetOrLoad(t.Context(), 1, o.load)
			assert.NoError(t, err)
			assert.Equal(t, 10, got)
		})
		call := o.called()
		previous, ok := c.Previous(call.ctx, 1)
		require.True(t, ok)
		require.Equal(t, 10, previous)
		call.give(11)
		o.get(c, 1).requireValue(11)
		o.requireCalls(0)
		require.EqualValues(t, 1, c.Stats().Refreshes)

		c.InvalidateTags("tag") // which the loader did not name again
		requireAbsent(t, c, 1)
	})
	inBubble(t, "outlives its request, and sees its values", func(t *testing.T) {
		type requestID struct{}
		c, o := newDueCache(t)
		ctx, cancel := context.WithCancel(context.WithValue(t.Context(), requestID{}, 7))
		o.getWith(ctx, c, 1).requireValue(10)
		cancel()
		call := o.called()
		require.NoError(t, call.ctx.Err())
		require.Equal(t, 7, call.ctx.Value(requestID{}))
		call.give(11)
		requireValue(t, c, 1, 11)
	})
	inBubble(t, "that is slower than the TTR runs alone and is stored", func(t *testing.T) {
		c, o := newDueCache(t)
		for range 10 {
			o.get(c, 1).requireValue(10)
			time.Sleep(time.Minute)
		}
		o.called().give(11)
		requireValue(t, c, 1, 11)
	})
	inBubble(t, "that hangs does not stretch the TTL", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1).requireValue(10)
		time.Sleep(59 * time.Minute)
		requireAbsent(t, c, 1)
		caller := o.get(c, 1)
		caller.requireWaiting()
		o.called().give(11)
		caller.requireValue(11)
	})
	inBubble(t, "that fails backs off, until one succeeds", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1)
		failAndWait := func(backoff time.Duration) {
			o.called().fail(errOriginDown)
			time.Sleep(backoff - 1)
			o.get(c, 1).requireValue(10)
			o.requireCalls(0)
			time.Sleep(backoff/4 + 1)
			o.get(c, 1).requireValue(10)
		}
		for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 32, 64, 64} {
			failAndWait(seconds * time.Second)
		}
		o.called().give(10)
		time.Sleep(time.Minute)
		o.get(c, 1)
		failAndWait(time.Second)
		o.called()
	})
	inBubble(t, "that finds the key gone removes the value", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1)
		o.called().fail(winnow.ErrNotFound)
		o.get(c, 1).requireError(winnow.ErrNotFound)
	})
	inBubble(t, "that is not stored runs again", func(t *testing.T) {
		c, o := newDueCache(t)
		o.get(c, 1)
		call := o.called()
		c.InvalidateTags("new")
		c.Describe(call.ctx, 1, winnow.EntryOptions{Tags: []string{"new"}})
		call.give(11)
		o.get(c, 1).requireValue(10)
		o.called().give(12)
		requireValue(t, c, 1, 12)
	})
	inBubble(t, "does not pile up behind a hung origin", func(t *testing.T) {
		c, o := newDueCache(t)
		for range 1100 {
			_, _ = c.GetOrLoad(t.Context(), 1, o.load)
			require.NoError(t, c.Set(1, 10))
			time.Sleep(time.Minute)
		}
		o.requireCalls(1025)
	})
}

func TestNoCallerOfASteadilyReadKeyWaits(t *testing.T) {
	for name, options := range map[string]intOptions{
		"TTR":    {TTR: 10 * time.Second, TTL: 12 * time.Second},
		"XFetch": {TTL: 60 * time.Second, EarlyRefresh: 3, Rand: rand.NewPCG(1, 2)},
	} {
		inBubble(t, name, func(t *testing.T) {
			c := newCache(t, options)
			var loads atomic.Int64
			slow := func(context.Context, int) (int, error) {
				time.Sleep(500 * time.Millisecond)
				return int(loads.Add(1)), nil
			}
			for read := range 6000 {
				start := time.Now()
				_, err := c.GetOrLoad(t.Context(), 1, slow)
				require.NoError(t, err)
				require.Equal(t, read == 0, time.Since(start) > 0, "read %d", read)
				time.Sleep(100 * time.Millisecond)
			}
			time.Sleep(time.Second)
			assert.GreaterOrEqual(t, loads.Load(), int64(10))
			assert.LessOrEqual(t, loads.Load(), int64(60))
		})
	}
}

func TestEntriesWrittenTogetherAreReloadedApart(t *testing.T) {
	const entries = 10_000
	for name, ttl := range map[string]time.Duration{"by refresh": time.Hour, "by expiry": 0} {
		inBubble(t, name, func(t *testing.T) {
			c := newCache(t, intOptions{MaxEntries: entries, TTR: 10 * time.Minute, TTL: ttl, Rand: rand.NewPCG(1, 2)})
			fill(t, c, 0, entries)
			waiting := make(map[int]bool)
			for key := range entries {
				waiting[key] = true
			}
			time.Sleep(10*time.Minute - time.Second)
			for range 62 {
				before := len(waiting)
				_, err := c.GetOrLoadAll(t.Context(), slices.Collect(maps.Keys(waiting)), func(_ context.Context, keys []int) (map[int]int, error) {
					for _, key := range keys {
						delete(waiting, key)
					}
					return nil, nil
				})
				require.NoError(t, err)
				time.Sleep(time.Second)
				synctest.Wait()
				require.LessOrEqual(t, before-len(waiting), entries*3/100)
			}
			require.Empty(t, waiting)
		})
	}
}

func TestEarlyRefreshFollowsXFetch(t *testing.T) {
	const entries, loadTime, left = 2000, time.Second, 2 * time.Second
	keys := make([]int, entries)
	for key := range keys {
		keys[key] = key
	}
	// The beta is set at run time, after the entries were loaded with another.
	for _, beta := range []float64{0, 1, 4} {
		synctest.Test(t, func(t *testing.T) {
			c := newCache(t, intOptions{TTL: time.Minute, EarlyRefresh: 2, Stats: true, Rand: rand.NewPCG(1, 2)})
			slow := func(_ context.Context, keys []int) (map[int]int, error) {
				time.Sleep(loadTime)
				values := make(map[int]int)
				for _, key := range keys {
					values[key] = key
				}
				return values, nil
			}
			require.NoError(t, c.Warm(t.Context(), keys, slow, 0))
			require.NoError(t, c.SetLifetimes(winnow.Lifetimes{TTL: time.Minute, EarlyRefresh: beta}))
			time.Sleep(time.Minute - left)
			_, err := c.GetOrLoadAll(t.Context(), keys, slow)
			require.NoError(t, err)
			time.Sleep(loadTime)

			want := math.Exp(-left.Seconds() / (beta * loadTime.Seconds()))
			assert.InDelta(t, want, float64(c.Stats().Refreshes)/entries, want/6, "beta %v", beta)
		})
	}
}

func TestRefreshOnRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		refresh := func() *pendingCall[int] {
			return begin(t, func() (int, error) { return c.Refresh(t.Context(), 1, o.load) })
		}
		missing := refresh()
		o.called().give(10)
		missing.requireValue(10)

		failed := refresh()
		o.called().fail(errOriginDown)
		failed.requireError(errOriginDown)

		first, second := refresh(), refresh()
		o.get(c, 1).requireValue(10)
		o.called().give(11)
		first.requireValue(11)
		second.requireValue(11)
		requireValue(t, c, 1, 11)
	})
}

func TestFailedRefreshesAreLoggedOnceASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logger, log := newLogRecord()
		c, o := newCache(t, intOptions{TTR: 2 * time.Second, TTL: time.Hour, Logger: logger}), newManualOrigin(t)
		fill(t, c, 0, 10)
		time.Sleep(time.Minute)
		for round := range 2 {
			for key := range 10 {
				o.get(c, key)
				o.called().fail(errOriginDown)
			}
			require.Equal(t, round+1, strings.Count(log.String(), "refresh failed"))
			time.Sleep(time.Second) // past the first backoff, which is a quarter of so short a TTR
		}
	})
}

func TestGetSetsOffNoRefresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := newDueCache(t)
		_, ok := c.Get(1)
		require.True(t, ok)
		require.Zero(t, c.Stats().Refreshes)
	})
}
