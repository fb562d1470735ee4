package winnow_test

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func ownTag(key int) []string { return []string{strconv.Itoa(key), "all"} }

func TestMemoryGoesBackWithNoFurtherCall(t *testing.T) {
	entries := scaled(50_000)
	for name, shrink := range map[string]func(*intCache, *winnow.FakeClock){
		"Resize": func(c *intCache, _ *winnow.FakeClock) { _ = c.Resize(int64(entries / 100)) },
		"Clear":  func(c *intCache, _ *winnow.FakeClock) { c.Clear() },
		"expiry": func(_ *intCache, clock *winnow.FakeClock) { clock.Advance(2 * time.Hour) },
		"Delete": func(c *intCache, clock *winnow.FakeClock) {
			c.DeleteFunc(func(key, _ int) bool { return key%100 != 0 })
			clock.Advance(time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			before := liveHeap()
			c, clock := newTimedCache(t, intOptions{MaxEntries: entries, TTL: time.Hour, KeyTags: ownTag})
			fill(t, c, 0, entries)
			peak := liveHeap() - before
			shrink(c, clock)
			assert.Less(t, liveHeap()-before, peak/10)
			assert.LessOrEqual(t, c.Innards().Slots, entries/100+256)
		})
	}
}

func TestEntriesThatMoveKeepTheirOrderDeadlinesAndHolds(t *testing.T) {
	const entries, kept = 3000, 100
	c, clock := newTimedCache(t, intOptions{MaxEntries: entries, KeyTags: ownTag})
	for key := range entries {
		require.NoError(t, c.SetWithTTL(key, key, time.Duration(1+key)*time.Minute))
	}
	c.DeleteFunc(func(key, _ int) bool { return key < entries-kept })
	order := keysOf(c.Hottest())
	require.Equal(t, entries, c.Innards().Slots)
	c.CleanUp()
	require.Equal(t, kept, c.Innards().Slots)
	assert.Equal(t, order, keysOf(c.Hottest()))

	clock.Advance((entries-kept/2)*time.Minute + time.Second)
	assert.Equal(t, kept/2, c.Innards().Entries)
	c.InvalidateTags(strconv.Itoa(entries - 1))
	requireAbsent(t, c, entries-1)

	fill(t, c, 0, entries)
	var releases []func()
	for key := entries - 10; key < entries; key++ {
		if _, release, ok := c.Hold(key); ok {
			releases = append(releases, release)
		}
	}
	require.Greater(t, len(releases), 1)
	require.NoError(t, c.Resize(1))
	assert.LessOrEqual(t, c.Innards().Slots, len(releases)+256)
	assert.Equal(t, len(releases), c.Len())
	for _, release := range releases {
		release()
	}
	assert.Equal(t, 1, c.Len())
}

// newCache checks at the end that the table, the slots, the policy and the wheel agree.
func TestShrinkingBesideWriters(t *testing.T) {
	const keys = 3000
	c := newCache(t, intOptions{MaxCost: 4 * keys, Cost: valueAsCost, TTL: time.Hour})
	var done atomic.Bool
	var shrunk int
	inParallel(3, func(worker int) {
		if worker == 0 {
			defer done.Store(true)
			for range scaled(40) {
				assert.NoError(t, c.Resize(4*keys))
				for key := range keys {
					assert.NoError(t, c.Set(key, 1))
				}
				assert.NoError(t, c.Resize(keys/10))
				if c.Innards().Slots < keys/2 {
					shrunk++
				}
			}
			return
		}
		for random := rand.New(rand.NewPCG(1, uint64(worker))); !done.Load(); runtime.Gosched() {
			for range 50 {
				switch key := random.IntN(keys); random.IntN(4) {
				case 0:
					c.Delete(key)
				case 1:
					_ = c.SetWithTTL(key, 1+random.IntN(3), time.Duration(1+random.IntN(100))*time.Hour)
				case 2:
					if _, release, ok := c.Hold(key); ok {
						release()
					}
				default:
					c.Get(key)
				}
			}
		}
	})
	assert.Positive(t, shrunk)
}

func TestAnEmptyCacheIsSmallOnAnyMachine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	caches := make([]*intCache, 500)
	for _, options := range []intOptions{{MaxEntries: 1 << 20, TTL: time.Hour}, {MaxBytes: 1 << 30, Minimize: winnow.LoadTime}} {
		clear(caches)
		liveHeap() // the collector starts a worker for each processor
		before := liveHeap()
		for i := range caches {
			caches[i], _ = winnow.New(options)
			caches[i].Get(i)
		}
		each := (liveHeap() - before) / int64(len(caches))
		t.Logf("an empty cache takes %d bytes", each)
		assert.LessOrEqual(t, each, int64(5<<10))
	}
	runtime.KeepAlive(caches)
}

// Entries come in waves of small and of large ones, so writers keep shrinking the structures.
func TestWritersShrinkBesideEachOther(t *testing.T) {
	const limit, wave = 512 << 10, 2000
	c := newCache(t, anyOptions{MaxBytes: limit, TTL: time.Hour, Minimize: winnow.MissedCost})
	inParallel(4, func(writer int) {
		for i := range 8 * wave {
			key, options := strconv.Itoa(4*i+writer), winnow.EntryOptions{Cost: 1}
			if i%wave >= wave-50 {
				options = winnow.EntryOptions{Cost: limit / 20, Tags: []string{key}}
			}
			assert.NoError(t, c.SetWith(key, key, options))
			value, release, ok := c.Hold(key)
			if release(); ok {
				assert.Equal(t, key, value)
			}
		}
	})
	c.CleanUp()
	assert.LessOrEqual(t, c.Stats().Cost, int64(limit))
}
