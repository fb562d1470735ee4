package winnow_test

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow"
)

// newBusyCache returns a cache with each of its timers set, which nothing closes.
func newBusyCache(t *testing.T, clock winnow.Clock) *intCache {
	c, err := winnow.New(intOptions{MaxEntries: 5, TTL: time.Hour, ClockResolution: time.Hour, Clock: clock})
	require.NoError(t, err)
	fill(t, c, 0, 10)
	c.Get(9)
	defer c.PauseMaintenance()()
	fill(t, c, 10, 12)
	return c
}

func TestNoGoroutineIsLeft(t *testing.T) {
	for name, run := range map[string]func(*testing.T){
		"closed": func(t *testing.T) {
			for range 1000 {
				require.NoError(t, newBusyCache(t, nil).Close())
			}
		},
		"dropped": func(t *testing.T) { newBusyCache(t, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
			run(t)
		})
		t.Run(name+" under synctest", func(t *testing.T) { synctest.Test(t, run) })
	}
}

func TestDroppedCacheIsCollected(t *testing.T) {
	fake := winnow.NewFakeClock()
	for _, clock := range []winnow.Clock{nil, fake} {
		dropped := weak.Make(newBusyCache(t, clock))
		require.Eventually(t, func() bool {
			runtime.GC()
			return dropped.Value() == nil
		}, time.Minute, time.Millisecond)
	}
	require.Positive(t, fake.Pending())
	fake.Advance(year)
	assert.Zero(t, fake.Pending())
}

func TestCloseStopsTheTimers(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: time.Hour})
	fill(t, c, 0, 10)
	require.Equal(t, 1, clock.Pending())
	require.NoError(t, c.Close())
	assert.Zero(t, clock.Pending())
}

func loadKeyItself(_ context.Context, key int) (int, error) { return key, nil }

// changes are the calls that fail on a closed cache.
var changes = map[string]func(c *intCache, key int) error{
	"Set":          func(c *intCache, key int) error { return c.Set(key, key) },
	"SetWithTTL":   func(c *intCache, key int) error { return c.SetWithTTL(key, key, time.Microsecond) },
	"SetWith":      func(c *intCache, key int) error { return c.SetWith(key, key, winnow.EntryOptions{Tags: []string{"a"}}) },
	"SetAll":       func(c *intCache, key int) error { return c.SetAll(map[int]int{key: key}, winnow.EntryOptions{}, 0) },
	"SetIfAbsent":  func(c *intCache, key int) error { _, _, err := c.SetIfAbsent(key, key); return err },
	"Compute":      func(c *intCache, key int) error { _, _, err := c.Compute(key, increment); return err },
	"SetTTL":       func(c *intCache, key int) error { _, err := c.SetTTL(key, time.Hour); return err },
	"Resize":       func(c *intCache, key int) error { return c.Resize(int64(10 + key)) },
	"SetLifetimes": func(c *intCache, _ int) error { return c.SetLifetimes(winnow.Lifetimes{TTL: time.Hour}) },
	"GetOrLoad": func(c *intCache, key int) error {
		_, err := c.GetOrLoad(context.Background(), key, loadKeyItself)
		return err
	},
	"Refresh": func(c *intCache, key int) error {
		_, err := c.Refresh(context.Background(), key, loadKeyItself)
		return err
	},
}

// lookups are the other calls. Each reports whether it found anything.
var lookups = map[string]func(c *intCache, key int) bool{
	"Get":                func(c *intCache, key int) bool { _, ok := c.Get(key); return ok },
	"Peek":               func(c *intCache, key int) bool { _, ok := c.Peek(key); return ok },
	"Inspect":            func(c *intCache, key int) bool { _, ok := c.Inspect(key); return ok },
	"Hold":               func(c *intCache, key int) bool { _, release, ok := c.Hold(key); release(); return ok },
	"Delete":             (*intCache).Delete,
	"DeleteWhenReleased": (*intCache).DeleteWhenReleased,
	"DeleteFunc":         func(c *intCache, key int) bool { return c.DeleteFunc(func(k, _ int) bool { return k == key }) > 0 },
	"All":                func(c *intCache, _ int) bool { return keysOf(c.All()) != nil },
	"Hottest":            func(c *intCache, _ int) bool { return keysOf(c.Hottest()) != nil },
	"Coldest":            func(c *intCache, _ int) bool { return keysOf(c.Coldest()) != nil },
	"Stats":              func(c *intCache, _ int) bool { return c.Stats().Cost > 0 },
	"Clear":              func(c *intCache, _ int) bool { c.Clear(); return c.Len() > 0 },
	"CleanUp":            func(c *intCache, _ int) bool { c.CleanUp(); return c.Len() > 0 },
	"InvalidateTags":     func(c *intCache, _ int) bool { c.InvalidateTags("a"); return c.Len() > 0 },
}

func TestClosedCacheIsEmptyAndRefusesChanges(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 10})
	fill(t, c, 0, 10)
	require.NoError(t, c.Close())
	require.NoError(t, c.Close())
	for name, change := range changes {
		assert.ErrorIs(t, change(c, 1), winnow.ErrClosed, name)
	}
	for name, lookup := range lookups {
		assert.False(t, lookup(c, 1), name)
	}
}

func TestEveryMethodRacesClose(t *testing.T) {
	race := func(t *testing.T, call func(*intCache, int)) {
		for round := range scaled(20) {
			c := newCache(t, intOptions{MaxEntries: 20, TTL: time.Hour, OnRemoval: func(int, int, winnow.Cause) { runtime.Gosched() }})
			fill(t, c, 0, 20)
			var calls atomic.Int64
			inParallel(4, func(worker int) {
				if worker < 2 {
					for key := range 40 {
						call(c, key)
						calls.Add(1)
					}
					return
				}
				for calls.Load() < int64(round) {
					runtime.Gosched()
				}
				assert.NoError(t, c.Close())
			})
			require.Zero(t, c.Innards().Entries)
		}
	}
	for name, change := range changes {
		t.Run(name, func(t *testing.T) {
			race(t, func(c *intCache, key int) {
				if err := change(c, key); !errors.Is(err, winnow.ErrClosed) {
					assert.NoError(t, err)
				}
			})
		})
	}
	for name, lookup := range lookups {
		t.Run(name, func(t *testing.T) { race(t, func(c *intCache, key int) { lookup(c, key) }) })
	}
}

func TestEveryValueStoredAroundCloseIsReportedOnce(t *testing.T) {
	for range 50 {
		synctest.Test(t, func(t *testing.T) {
			var stored, reported atomic.Int64
			var c *intCache
			c = newCache(t, intOptions{MaxEntries: 50, OnRemoval: func(int, int, winnow.Cause) {
				if reported.Add(1) == 200 {
					assert.NoError(t, c.Close())
				}
			}})
			inParallel(4, func(worker int) {
				for key := worker; c.Set(key%100, key) == nil; key++ {
					stored.Add(1)
				}
			})
			synctest.Wait()
			require.Equal(t, stored.Load(), reported.Load())
		})
	}
}
