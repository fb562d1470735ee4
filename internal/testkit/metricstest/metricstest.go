// Package metricstest gives the adapters' tests caches with a known past.
package metricstest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

const (
	// Secret is in every key and value, and so must be in no output.
	Secret = "hunter2"
	// Hostile is a name that would break out of a label, a string or a page.
	Hostile = "a\"} 1\n# TYPE x\\ </h2><script>console.log('ran')</script>{{.}} é"
)

// Fixed is a source whose statistics never change.
type Fixed[S any] struct{ Value S }

// Stats returns the value.
func (f Fixed[S]) Stats() S { return f.Value }

// Registry returns three caches:
//
//   - "users" has a limit of 100, a live curve, ages and a queue. It has had 3 hits, 2
//     misses, loads of 20 ms and 90 s of which one failed, a deletion and an expiry.
//     Its queue holds one key, which was written twice.
//   - "shared" has 40 hits and 10 misses locally, and 9 hits and 1 miss in Redis.
//   - [Hostile] has no limit and has had one miss.
func Registry(t testing.TB) *metrics.Registry {
	var caches metrics.Registry
	users := newUsers(t)
	require.NoError(t, caches.Add("users", users))
	require.NoError(t, caches.AddQueue("users", newQueue(t, users)))

	shared := newCache(t, winnow.Options[string, string]{MaxEntries: 10, Stats: true}).Stats()
	shared.Hits, shared.Misses = 40, 10
	require.NoError(t, caches.AddTiered("shared", Fixed[tierstats.Stats]{tierstats.Stats{
		Local: shared, Redis: tierstats.Redis{Partitions: 8, PartitionsDown: 1, Lag: 1500 * time.Millisecond, Hits: 9, Misses: 1},
	}}))

	hostile := newCache(t, winnow.Options[string, string]{Unbounded: true, Stats: true})
	hostile.Get(Secret)
	require.NoError(t, caches.Add(Hostile, hostile))
	return &caches
}

func newCache(t testing.TB, options winnow.Options[string, string]) *winnow.Cache[string, string] {
	c, err := winnow.New(options)
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func newUsers(t testing.TB) *winnow.Cache[string, string] {
	clock := winnow.NewFakeClock()
	c := newCache(t, winnow.Options[string, string]{MaxEntries: 100, LiveCurve: true, TrackAge: true, Clock: clock, LoadTimeout: winnow.Forever})
	require.NoError(t, c.SetWithTTL(Secret+"/brief", Secret, time.Second))
	require.NoError(t, c.Set(Secret+"/deleted", Secret))
	c.Delete(Secret + "/deleted")
	c.CleanUp()
	for range 4 {
		_, err := c.GetOrLoad(t.Context(), Secret, func(context.Context, string) (string, error) {
			clock.Advance(20 * time.Millisecond)
			return Secret, nil
		})
		require.NoError(t, err)
	}
	_, err := c.GetOrLoad(t.Context(), Secret+"/failed", func(context.Context, string) (string, error) {
		clock.Advance(90 * time.Second)
		return "", errors.New("no " + Secret)
	})
	require.Error(t, err)
	return c
}

func newQueue(t testing.TB, cache *winnow.Cache[string, string]) *store.WriteBehind[string, string] {
	queue, err := store.NewWriteBehind(store.Local(cache), store.BehindOptions[string, string]{
		Write:     func(context.Context, []store.Change[string, string]) error { return nil },
		OnFailure: func(_ store.Change[string, string], err error) { t.Error(err) },
		Delay:     winnow.Forever,
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, queue.Close(context.Background())) })
	for range 2 {
		require.NoError(t, queue.Set(t.Context(), Secret+"/queued", Secret))
	}
	return queue
}
