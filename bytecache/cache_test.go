package bytecache

import (
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/google/go-cmp/cmp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/metrics"
)

func TestNewNamesTheOptionAtFault(t *testing.T) {
	for want, options := range map[string]Options{
		"MaxBytes is 0":             {},
		"MaxBytes is 512":           {MaxBytes: 512},
		"MaxBytes is 2199023255552": {MaxBytes: 2 << 40},
		"TTL is":                    {MaxBytes: mib, TTL: -1},
		"TTLJitter is":              {MaxBytes: mib, TTLJitter: 2},
		"LoadTimeout is":            {MaxBytes: mib, LoadTimeout: -1},
		"MaxLoads is":               {MaxBytes: mib, MaxLoads: -1},
	} {
		_, err := New(options)
		assert.ErrorContains(t, err, want)
	}
}

func TestValuesAreCopiedInAndOut(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib})
	value := []byte("one")
	require.NoError(t, c.Set("k", value))
	value[0] = 'X'
	got, _ := c.Get([]byte("is "), "k")
	assert.Equal(t, "is one", string(got))
	got[3] = 'Y'
	requireValue(t, c, "k", []byte("one"))

	got, ok := c.Get([]byte("as it was"), "other")
	assert.False(t, ok)
	assert.Equal(t, "as it was", string(got))
}

func TestKeysAndValuesMayBeEmpty(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib})
	require.NoError(t, c.Set("", []byte("v")))
	require.NoError(t, c.Set("k", nil))
	requireValue(t, c, "", []byte("v"))
	requireValue(t, c, "k", nil)
}

func TestKeysWithOneHashAreToldApart(t *testing.T) {
	s := &newCache(t, Options{MaxBytes: mib}).shards[0]
	// The keys cross pages, and differ only at their ends.
	key := func(n int) string { return strings.Repeat("x", 3000) + keyOf(n) }
	const hash = 1<<32 - 1 // so that the probes wrap around
	for n := range 100 {
		require.NoError(t, s.set(&draft{key(n), valueOf(n, 50), hash, winnow.Forever}))
	}
	for n := 0; n < 100; n += 3 {
		require.True(t, s.delete(key(n), hash))
	}
	for n := range 100 {
		got, ok := s.peek(key(n), hash)
		if require.Equal(t, n%3 != 0, ok); ok {
			require.Equal(t, valueOf(n, 50), got)
		}
	}
}

func TestTheLargestEntryIsTheStatedShare(t *testing.T) {
	for limit, largest := range map[int64]int{64 * kib: 16 * kib, mib: mib / 4, 7 * mib: mib, 63 * mib: mib, 256 * mib: 4 * mib} {
		c := newCache(t, Options{MaxBytes: limit, TTL: time.Hour})
		require.NoError(t, c.Set("k", valueOf(1, largest-1)))
		requireValue(t, c, "k", valueOf(1, largest-1))

		err := c.Set("k", valueOf(1, largest))
		require.ErrorIs(t, err, winnow.ErrTooLarge)
		assert.ErrorContains(t, err, keyOf(largest)[4:])
		requireAbsent(t, c, "k")
	}
	for _, limit := range []int64{8 << 30, 9 << 30, 1 << 40} {
		l := layoutOf(limit)
		assert.Equal(t, 128*mib, l.largest)
		assert.LessOrEqual(t, l.shardBytes, int64(maxShardBytes))
		assert.Greater(t, l.shardBytes, 3*int64(l.largest))
	}
}

func TestAKeyMayHave65535Bytes(t *testing.T) {
	c, key := newCache(t, Options{MaxBytes: mib}), strings.Repeat("k", 65535)
	require.NoError(t, c.Set(key, []byte("v")))
	requireValue(t, c, key, []byte("v"))
	require.ErrorIs(t, c.Set(key+"k", nil), ErrTooLarge)
	requireAbsent(t, c, key+"k")
	requireAbsent(t, c, "")
}

func TestAnEntryLivesForItsTTLAndNoLonger(t *testing.T) {
	c, clock := newTimedCache(t, Options{MaxBytes: mib, TTL: time.Minute})
	require.NoError(t, c.Set("default", nil))
	require.NoError(t, c.SetWithTTL("short", nil, time.Second))
	require.NoError(t, c.SetWithTTL("for ever", nil, winnow.Forever))
	require.ErrorContains(t, c.SetWithTTL("short", nil, -1), "TTL is")

	clock.Advance(time.Second - 1)
	requireValue(t, c, "short", nil)
	clock.Advance(1)
	requireAbsent(t, c, "short")
	assert.False(t, c.Delete("short"))

	clock.Advance(time.Hour)
	assert.Equal(t, 1, c.Len(), "expired entries leave without a call")
	requireValue(t, c, "for ever", nil)
}

func TestJitterOnlyLengthensATTL(t *testing.T) {
	c, clock := newTimedCache(t, Options{MaxBytes: mib, TTL: time.Minute, TTLJitter: 0.5})
	for n := range 1000 {
		require.NoError(t, c.Set(keyOf(n), nil))
	}
	clock.Advance(time.Minute - 1)
	assert.Equal(t, 1000, c.Len())
	clock.Advance(15 * time.Second)
	assert.InDelta(t, 500, c.Len(), 100)
	clock.Advance(16 * time.Second)
	assert.Zero(t, c.Len())
}

func TestAllYieldsEachStayingKeyOnceWhileTheBodyWrites(t *testing.T) {
	const staying = 2000
	c := newCache(t, Options{MaxBytes: 16 * mib})
	for n := range staying {
		require.NoError(t, c.Set(keyOf(n), []byte(keyOf(n))))
	}
	seen, fresh := map[string]int{}, staying
	for key, value := range c.All() {
		require.Equal(t, key, string(value))
		seen[key]++
		// The index grows and shrinks again.
		for i := 0; i < 5 && fresh < 5*staying; i, fresh = i+1, fresh+1 {
			require.NoError(t, c.Set(keyOf(fresh), []byte(keyOf(fresh))))
		}
		for n := staying; len(seen) == staying && n < fresh; n++ {
			c.Delete(keyOf(n))
		}
	}
	for n := range fresh {
		if times := seen[keyOf(n)]; times > 1 || times == 0 && n < staying {
			t.Fatalf("%s was yielded %d times", keyOf(n), times)
		}
	}
	for range c.All() {
		break
	}
}

func TestAClosedCacheMissesAndRefusesWrites(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib})
	require.NoError(t, c.Set("k", nil))
	require.NoError(t, c.Close())
	requireAbsent(t, c, "k")
	require.ErrorIs(t, c.Set("k", nil), winnow.ErrClosed)
	_, err := c.GetOrLoad(t.Context(), nil, "k", returning("v"))
	require.ErrorIs(t, err, ErrClosed)
	c.Clear()
	require.ErrorIs(t, c.Set("k", nil), ErrClosed)
}

func TestACacheThatIsDroppedIsCollected(t *testing.T) {
	c, err := New(Options{MaxBytes: mib, TTL: time.Hour})
	require.NoError(t, err)
	require.NoError(t, c.Set("k", nil))
	dropped := weak.Make(&c.shards[0])
	runtime.GC()
	assert.Nil(t, dropped.Value())
}

func TestStatsCountEveryReadAndRemoval(t *testing.T) {
	c, clock := newTimedCache(t, Options{MaxBytes: mib, Stats: true})
	require.NoError(t, new(metrics.Registry).Add("bytes", c))
	for _, key := range []string{"a", "a", "b", "c"} {
		require.NoError(t, c.Set(key, nil))
	}
	require.NoError(t, c.SetWithTTL("d", nil, time.Microsecond))
	require.Error(t, c.Set("e", valueOf(0, mib)))
	requireValue(t, c, "a", nil)
	requireAbsent(t, c, "e")
	clock.Advance(time.Microsecond)
	requireAbsent(t, c, "d")
	clock.Advance(time.Second)
	c.Delete("b")

	before := c.Stats()
	c.Clear()
	got := c.Stats()
	want := winnow.Stats{
		Cost: got.Cost, Window: got.Window, Loads: got.Loads, Limit: mib, InBytes: true, Counting: true,
		Hits: 1, Misses: 2, ExpiredOnRead: 1,
		Removals: map[winnow.Cause]uint64{
			winnow.Deleted: 1, winnow.Replaced: 1, winnow.Expired: 1, winnow.Evicted: 0,
			winnow.Refused: 1, winnow.Invalidated: 0, winnow.Cleared: 2,
		},
	}
	assert.Empty(t, cmp.Diff(want, got))
	assert.Equal(t, 2, before.Entries)
	assert.Greater(t, before.Cost, got.Cost)

	for n := range 5000 {
		require.NoError(t, c.Set(keyOf(n), valueOf(n, kib)))
	}
	got = c.Stats()
	assert.EqualValues(t, 5000-got.Entries+1, got.Removals[winnow.Evicted]+got.Removals[winnow.Refused])
}

func TestReadsAndEvictingWritesAllocateNothing(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib, TTL: time.Hour, Stats: true})
	keys := make([]string, 20_000)
	for n := range keys {
		keys[n] = keyOf(n)
	}
	random, dst, load := rand.New(rand.NewPCG(1, 2)), make([]byte, 8*kib), returning("")
	most := 2 * kib
	requests := func() {
		for range 100 {
			key := keys[random.IntN(len(keys))]
			if _, ok := c.Get(dst[:0], key); !ok {
				_ = c.Set(key, valueOf(0, anySize(random, most)))
			}
			_, _ = c.GetOrLoad(t.Context(), dst[:0], key, load)
		}
	}
	for range 500 {
		requests()
	}
	assert.Zero(t, testing.AllocsPerRun(200, requests))

	// Items of many pages come and go in short rows, whose lists of pages are refitted
	// about once in a hundred requests.
	most = len(dst)
	assert.LessOrEqual(t, testing.AllocsPerRun(500, requests), 3.0)
}

// fill reads a key, and stores it if that misses.
func fill(t *testing.T, c *Cache, key, size int) (hit bool) {
	if _, hit = c.Get(nil, keyOf(key)); !hit {
		require.NoError(t, c.Set(keyOf(key), valueOf(key, size)))
	}
	return hit
}

func TestPopularKeysOutliveAScan(t *testing.T) {
	c, random := newCache(t, Options{MaxBytes: mib}), rand.New(rand.NewPCG(1, 2))
	for n := range 20_000 {
		fill(t, c, random.IntN(400), kib)
		fill(t, c, 10_000+n, kib)
	}
	for n := range 5000 {
		fill(t, c, 1000+n, kib)
	}
	hits := 0
	for n := range 400 {
		if fill(t, c, n, kib) {
			hits++
		}
	}
	assert.Greater(t, hits, 360)
}

func TestKeysThatAreWrittenFirstAndReadLaterHit(t *testing.T) {
	c, hits := newCache(t, Options{MaxBytes: mib}), 0
	for n := range 20_000 {
		require.NoError(t, c.Set(keyOf(n), valueOf(n, kib)))
		if _, ok := c.Get(nil, keyOf(n-300)); ok {
			hits++
		}
	}
	assert.Greater(t, hits, 19_000)
}

func TestHitsAreHeardAgainInASpellWithoutWrites(t *testing.T) {
	c, clock := newTimedCache(t, Options{MaxBytes: mib})
	require.NoError(t, c.Set("k", nil))
	s := &c.shards[0]
	before := s.epoch.Load()
	requireValue(t, c, "k", nil)
	checkShard(t, s) // which empties the buffers
	clock.Advance(tickInterval)
	assert.NotEqual(t, before, s.epoch.Load())
}
