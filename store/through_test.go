package store_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

func newThrough(t *testing.T, cache store.Cache[int, int], o *origin, writeAround bool) *store.WriteThrough[int, int] {
	s, err := store.NewWriteThrough(cache, store.ThroughOptions[int, int]{Write: o.write, WriteAround: writeAround})
	require.NoError(t, err)
	return s
}

// inBothModes runs a test with and without WriteAround. Key 1 starts at 10.
func inBothModes(t *testing.T, test func(*testing.T, *store.WriteThrough[int, int], *origin)) {
	for name, around := range map[string]bool{"fill": false, "around": true} {
		inBubble(t, name, func(t *testing.T) {
			o := newOrigin()
			o.apply(set(1, 10))
			test(t, newThrough(t, store.Local(newCache(t, cacheOptions{})), o, around), o)
		})
	}
}

func TestThroughCachesWhatItWrote(t *testing.T) {
	o := newOrigin()
	s := newThrough(t, store.Local(newCache(t, cacheOptions{})), o, false)
	require.NoError(t, s.Set(t.Context(), 1, 11))
	o.requireRead(t, s, 1, 11)
	values, err := s.GetOrLoadAll(t.Context(), []int{1}, nil)
	require.NoError(t, err)
	require.Equal(t, map[int]int{1: 11}, values)
	require.Equal(t, values, o.contents())
	require.Zero(t, o.loads)

	require.NoError(t, s.Delete(t.Context(), 1))
	o.requireNotFound(t, s, 1)
	require.NoError(t, s.Set(t.Context(), 1, 12))
	o.requireRead(t, s, 1, 12)
}

func TestWriteAroundLeavesTheCacheToTheLoader(t *testing.T) {
	o, cache := newOrigin(), newCache(t, cacheOptions{})
	o.intercept(func(_ context.Context, changes []change) error {
		o.apply(set(1, min(changes[0].Value, 100)))
		return nil
	})
	s := newThrough(t, store.Local(cache), o, true)
	require.NoError(t, s.Set(t.Context(), 1, 500))
	require.Zero(t, cache.Len())
	o.requireRead(t, s, 1, 100)
}

func TestThroughFailures(t *testing.T) {
	t.Run("not applied", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, s *store.WriteThrough[int, int], o *origin) {
			o.failWith(errDown)
			require.Equal(t, errDown, s.Set(t.Context(), 1, 11))
			o.requireRead(t, s, 1, 10)
		})
	})
	t.Run("applied after the caller left", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, s *store.WriteThrough[int, int], o *origin) {
			o.requireRead(t, s, 1, 10)
			ctx, cancel := context.WithCancel(t.Context())
			o.intercept(func(ctx context.Context, changes []change) error {
				o.apply(changes...)
				cancel()
				return ctx.Err()
			})
			require.ErrorIs(t, s.Set(ctx, 1, 11), context.Canceled)
			o.requireRead(t, s, 1, 11)
			require.ErrorIs(t, s.Set(ctx, 1, 12), context.Canceled)
			require.Len(t, o.tried(), 1)
		})
	})
	t.Run("applied before a panic", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, s *store.WriteThrough[int, int], o *origin) {
			o.requireRead(t, s, 1, 10)
			o.intercept(func(_ context.Context, changes []change) error {
				o.apply(changes...)
				panic("boom")
			})
			require.PanicsWithValue(t, "boom", func() { _ = s.Set(t.Context(), 1, 11) })
			o.requireRead(t, s, 1, 11)
			o.intercept(nil)
			require.NoError(t, s.Set(t.Context(), 1, 12))
		})
	})
}

func TestThroughOverrulesALoadUnderWay(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.WriteThrough[int, int], o *origin) {
		finish := o.startSlowLoad(t, s, 1)
		require.NoError(t, s.Set(t.Context(), 1, 11))
		o.requireRead(t, s, 1, 11)
		finish()
		o.requireRead(t, s, 1, 11)
	})
}

// The first writer commits first, and would reach the cache last.
func TestThroughNeverLeavesTheOlderValue(t *testing.T) {
	inBothModes(t, func(t *testing.T, s *store.WriteThrough[int, int], o *origin) {
		reply := make(chan struct{})
		o.intercept(func(_ context.Context, changes []change) error {
			if o.apply(changes...); changes[0].Value == 11 {
				<-reply
			}
			return nil
		})
		first := begin(func() error { return s.Set(t.Context(), 1, 11) })
		second := begin(func() error { return s.Set(t.Context(), 1, 12) })
		require.NoError(t, s.Set(t.Context(), 2, 20), "another key does not wait")
		close(reply)
		require.NoError(t, <-first)
		require.NoError(t, <-second)
		o.requireRead(t, s, 1, 12)
	})
}

func TestThroughStopsWaitingForItsTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOrigin()
		s, results := newThrough(t, store.Local(newCache(t, cacheOptions{})), o, false), o.stall()
		first := begin(func() error { return s.Set(t.Context(), 1, 11) })
		require.ErrorIs(t, s.Set(within(t, time.Second), 1, 12), context.DeadlineExceeded)
		results <- nil
		require.NoError(t, <-first)
		require.Len(t, o.tried(), 1)
		require.Zero(t, s.LockedKeys())
	})
}

func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

// awkwardCosts makes a cache refuse the value 1000, fail on -1 and panic on -2.
var awkwardCosts = cacheOptions{MaxCost: 100, Cost: func(_, value int) int64 {
	if value == -2 {
		panic("no cost")
	}
	return int64(value)
}}

func TestThroughDropsTheOldValueIfTheNewCannotBeCached(t *testing.T) {
	o, cache := newOrigin(), newCache(t, awkwardCosts)
	s := newThrough(t, store.Local(cache), o, false)
	for _, value := range []int{1000, -1, -2} {
		require.NoError(t, s.Set(t.Context(), 1, 10))
		if value == -2 {
			require.Panics(t, func() { _ = s.Set(t.Context(), 1, value) })
		} else {
			require.NoError(t, s.Set(t.Context(), 1, value))
		}
		require.Zero(t, cache.Len(), value)
	}
}

func TestThroughReportsAFailedInvalidation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOrigin()
		s := newThrough(t, flakyCache{store.Local(newCache(t, cacheOptions{})), func(ctx context.Context) error {
			<-ctx.Done()
			return errNoCache
		}}, o, false)

		for deadline, want := range map[time.Duration]time.Duration{time.Millisecond: time.Second, time.Minute: time.Minute} {
			began := time.Now()
			err := s.Set(within(t, deadline), 1, 11)
			require.ErrorIs(t, err, store.ErrNotInvalidated)
			require.ErrorIs(t, err, errNoCache)
			require.Equal(t, want, time.Since(began))
		}

		o.failWith(errDown)
		err := s.Set(within(t, time.Second), 1, 12)
		require.ErrorIs(t, err, errDown)
		require.ErrorIs(t, err, errNoCache)
		require.NotErrorIs(t, err, store.ErrNotInvalidated, "that would say that it was written")
	})
}

func TestBadArguments(t *testing.T) {
	cache, write := store.Local(newCache(t, cacheOptions{})), newOrigin().write
	_, err := store.NewWriteThrough(cache, store.ThroughOptions[int, int]{})
	require.ErrorContains(t, err, "Write is nil")
	_, err = store.NewWriteThrough(store.Local[int, int](nil), store.ThroughOptions[int, int]{Write: write})
	require.ErrorContains(t, err, "the cache is nil")

	onFailure := func(change, error) {}
	for want, options := range map[string]behindOptions{
		"Write is nil":       {OnFailure: onFailure},
		"OnFailure is nil":   {Write: write},
		"BatchSize is -1":    {Write: write, OnFailure: onFailure, BatchSize: -1},
		"MaxQueued is -1":    {Write: write, OnFailure: onFailure, MaxQueued: -1},
		"Delay is -1ns":      {Write: write, OnFailure: onFailure, Delay: -1},
		"Backoff is -1ns":    {Write: write, OnFailure: onFailure, Backoff: -1},
		"RetryFor is -1ns":   {Write: write, OnFailure: onFailure, RetryFor: -1},
		"WriteTimeout is -1": {Write: write, OnFailure: onFailure, WriteTimeout: -1},
	} {
		_, err := store.NewWriteBehind(cache, options)
		require.ErrorContains(t, err, want)
	}
}

func TestAKeyThatCannotBeFoundIsRefused(t *testing.T) {
	cache, err := winnow.New(winnow.Options[float64, int]{MaxEntries: 1})
	require.NoError(t, err)
	write := func(context.Context, []store.Change[float64, int]) error { return errDown }
	through, err := store.NewWriteThrough(store.Local(cache), store.ThroughOptions[float64, int]{Write: write})
	require.NoError(t, err)
	require.ErrorContains(t, through.Set(t.Context(), math.NaN(), 1), "NaN")

	queue, err := store.NewWriteBehind(store.Local(cache), store.BehindOptions[float64, int]{
		Write: write, OnFailure: func(store.Change[float64, int], error) {},
	})
	require.NoError(t, err)
	require.ErrorContains(t, queue.Set(t.Context(), math.NaN(), 1), "NaN")
	require.NoError(t, queue.Close(t.Context()))
}
