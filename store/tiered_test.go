package store_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered"
)

const patience = 20 * time.Second

// join starts an instance that a slow machine will not make think Redis is down.
func join(t *testing.T, server *redistest.Server) *tiered.Cache[int, int] {
	cache, err := tiered.New(t.Context(), server.Client(), tiered.Options[int, int]{
		Namespace: t.Name(), MaxEntries: 3, TTL: time.Hour, Timeout: patience, MaxLag: time.Hour, Logger: silent,
	})
	require.NoError(t, err)
	t.Cleanup(func() { cache.Close() })
	return cache
}

// awaitRead waits until key 1 has the value.
func (o *origin) awaitRead(t *testing.T, cache store.Cache[int, int], want int) {
	t.Helper()
	require.Eventually(t, func() bool {
		got, err := cache.GetOrLoad(t.Context(), 1, o.load)
		return err == nil && got == want
	}, patience, time.Millisecond)
}

func TestOverRedis(t *testing.T) {
	server := redistest.Start(t)
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("through/seed ", seed), func(t *testing.T) { checkThroughHistory(t, join(t, server), seed) })
		t.Run(fmt.Sprint("behind/seed ", seed), func(t *testing.T) { checkBehindHistory(t, join(t, server), seed) })
	}

	t.Run("two instances whose writes cross", func(t *testing.T) {
		o, here, there := newOrigin(), join(t, server), join(t, server)
		first, second := newThrough(t, here, o, false), newThrough(t, there, o, false)
		o.intercept(func(ctx context.Context, changes []change) error {
			o.intercept(nil)
			o.apply(changes...)
			o.requireRead(t, first, 1, 11)
			return second.Set(ctx, 1, 12) // commits later, and reaches Redis sooner
		})
		require.NoError(t, first.Set(t.Context(), 1, 11))
		o.requireRead(t, first, 1, 12)
		o.requireRead(t, second, 1, 12)
	})

	t.Run("another instance sees a write once it is sent", func(t *testing.T) {
		b, there := newBehindOver(t, join(t, server), newOrigin(), behindOptions{Delay: time.Hour}), join(t, server)
		b.apply(set(1, 10))
		b.put(set(1, 11))
		b.requireRead(t, b, 1, 11)
		b.awaitRead(t, there, 10)
		b.flush()
		b.awaitRead(t, there, 11)
	})

	t.Run("a cache that was closed first does not hold up Close", func(t *testing.T) {
		cache := join(t, server)
		b := newBehindOver(t, cache, newOrigin(), behindOptions{Delay: time.Hour, RetryFor: winnow.Forever})
		b.put(set(1, 11))
		require.NoError(t, cache.Close())
		ctx := within(t, patience)
		require.ErrorIs(t, b.Close(ctx), store.ErrNotInvalidated)
		require.NoError(t, ctx.Err())
		require.Equal(t, map[int]int{1: 11}, b.contents())
		require.Equal(t, []change{set(1, 11)}, b.lost)
	})

	t.Run("a nil loader is the cache's to refuse", func(t *testing.T) {
		b := newBehindOver(t, join(t, server), newOrigin(), behindOptions{Delay: time.Hour})
		b.put(set(1, 11))
		values, err := b.GetOrLoadAll(t.Context(), []int{1, 2}, nil)
		require.ErrorContains(t, err, "loader is nil")
		require.Equal(t, map[int]int{1: 11}, values)
	})

	t.Run("a third of batches fail", func(t *testing.T) {
		b := newBehindOver(t, join(t, server), newOrigin(), behindOptions{MaxQueued: 200, Backoff: time.Millisecond})
		b.failAThird(newDice(1), func() {})
		want := finalValues(t, b, b.origin, 4000, 400)
		b.flush()
		require.Equal(t, want, b.contents())
		there := join(t, server)
		for key, value := range want {
			got, err := there.GetOrLoad(t.Context(), key, b.load)
			require.NoError(t, err)
			require.Equal(t, value, got)
		}
	})
}

func TestWhileRedisRefusesInvalidations(t *testing.T) {
	server := redistest.Start(t)
	o, here, there := newOrigin(), join(t, server), join(t, server)
	o.apply(set(1, 10))
	o.awaitRead(t, there, 10)
	server.Do("ACL SETUSER default -@scripting")

	err := newThrough(t, here, o, false).Set(within(t, time.Second), 2, 20)
	require.ErrorIs(t, err, store.ErrNotInvalidated)

	b := newBehindOver(t, here, o, behindOptions{BatchSize: 1, Backoff: time.Millisecond})
	b.put(set(1, 11))
	require.Eventually(t, func() bool { return b.Stats().InvalidationErrors > 0 }, patience, time.Millisecond)
	require.Equal(t, map[int]int{1: 11, 2: 20}, o.contents())
	o.requireRead(t, b, 1, 11)

	server.Do("ACL SETUSER default +@scripting")
	b.flush()
	o.awaitRead(t, there, 11)
	require.EqualValues(t, 1, b.Stats().Batches)
}

func TestWhileRedisIsSilent(t *testing.T) {
	server := redistest.Start(t)
	b := newBehindOver(t, join(t, server), newOrigin(), behindOptions{})
	server.Do("CLIENT PAUSE 600000 WRITE")
	defer server.Do("CLIENT UNPAUSE")
	b.putKeys(5000)
	require.Eventually(t, func() bool { return len(b.contents()) == 5000 }, patience, time.Millisecond)
	require.Zero(t, b.Stats().Written, "none has been invalidated")

	b.put(set(-1, 1))
	require.ErrorIs(t, b.Close(within(t, time.Second)), store.ErrNotInvalidated)
	require.Len(t, b.contents(), 5001)
}
