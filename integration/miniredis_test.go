package integration_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered"
)

const patience = 20 * time.Second

// In the namespace "test" these share a mark in Redis, so the scripts must tell them apart by name.
const tag, twinTag = "0", "50467"

func TestTheTierOnMiniredis(t *testing.T) {
	for _, partitions := range []int{1, 2} {
		t.Run(fmt.Sprint(partitions, " partitions"), func(t *testing.T) {
			t.Parallel()
			ctx, server := t.Context(), miniredis.RunT(t)
			a, b := connect(t, server, partitions), connect(t, server, partitions)
			for _, invalidate := range []func() error{
				func() error { return a.Delete(ctx, "k") },
				func() error { return a.InvalidateTags(ctx, tag) },
				func() error { return a.Clear(ctx) },
			} {
				_, err := a.GetOrLoad(ctx, "k", func(ctx context.Context, key string) (string, error) {
					a.Describe(ctx, key, winnow.EntryOptions{Tags: []string{tag}})
					return "v", nil
				})
				require.NoError(t, err)
				require.NoError(t, a.InvalidateTags(ctx, twinTag))
				assert.Equal(t, "v", get(t, b, "k"))
				require.NoError(t, invalidate())
				eventually(t, func() bool { return get(t, b, "k") == "" })
				began := time.Now()
				eventually(t, func() bool { return a.Stats().Redis.Lag < time.Since(began)-time.Millisecond })
			}

			errOrigin := errors.New("the origin is down")
			_, err := a.GetOrLoad(ctx, "k0", func(context.Context, string) (string, error) { return "", errOrigin })
			require.ErrorIs(t, err, errOrigin)
			require.NoError(t, a.Set(ctx, "k0", "set"))
			values, err := b.GetOrLoadAll(ctx, []string{"k0", "k1", "k2"}, func(_ context.Context, keys []string) (map[string]string, error) {
				loaded := map[string]string{}
				for _, key := range keys {
					loaded[key] = "v"
				}
				return loaded, nil
			})
			require.NoError(t, err)
			assert.Equal(t, map[string]string{"k0": "set", "k1": "v", "k2": "v"}, values)

			server.FastForward(2 * time.Hour)
			assert.Empty(t, get(t, connect(t, server, partitions), "k1"))
			assert.Zero(t, a.Stats().Redis.Errors+b.Stats().Redis.Errors)
			assert.Zero(t, a.Stats().Redis.Gaps+b.Stats().Redis.Gaps)
			require.NoError(t, errors.Join(a.Close(), b.Close()))
		})
	}
}

func connect(t *testing.T, server *miniredis.Miniredis, partitions int) *tiered.Cache[string, string] {
	t.Helper()
	client := redis.NewClient(&redis.Options{Addr: server.Addr(), ContextTimeoutEnabled: true})
	t.Cleanup(func() { client.Close() })
	cache, err := tiered.New(context.Background(), client, tiered.Options[string, string]{
		Namespace: "test", Partitions: partitions, Stats: true,
		TTL: time.Hour, Timeout: patience, MaxLag: time.Hour, LeaseTTL: time.Hour,
	})
	require.NoError(t, err)
	t.Cleanup(func() { cache.Close() })
	return cache
}

// get returns "" for a miss.
func get(t *testing.T, cache *tiered.Cache[string, string], key string) string {
	t.Helper()
	value, ok, err := cache.Get(t.Context(), key)
	require.NoError(t, err)
	require.Equal(t, value != "", ok)
	return value
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(2 * time.Millisecond) {
		require.False(t, time.Now().After(deadline), "the condition never held")
	}
}
