package bytecache

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// heap returns the live heap, and the part of it that the collector has to scan.
func heap() (live, scanned int64) {
	runtime.GC()
	runtime.GC() // the first leaves what pools held
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64())
}

// heldBy returns the heap that goes when a cache does.
func heldBy(build func() *Cache) int64 {
	c := build()
	with, _ := heap()
	runtime.KeepAlive(c)
	without, _ := heap()
	return with - without
}

func payloadOf(c *Cache) (bytes int64) {
	for key, value := range c.All() {
		bytes += int64(len(key) + len(value))
	}
	return bytes
}

// overfill reads and fills new keys, until they would have filled the cache twice.
func overfill(t *testing.T, c *Cache, next *int, size func() int) {
	for written := int64(0); written < 2*c.maxBytes; *next++ {
		bytes := size()
		for range 3 {
			fill(t, c, *next, bytes)
		}
		written += int64(bytes) + 100
	}
}

func TestMemoryStaysWithinMaxBytesAsSizesChange(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, limit := range []int64{64 * kib, 300 * kib, 3 * mib, 9 * mib}[:min(scaled(10), 4)] {
		largest := layoutOf(limit).largest - 20
		phases := []func() int{
			func() int { return 0 },
			func() int { return largest },
			func() int { return anySize(random, largest) },
			func() int { return random.IntN(200) },
		}
		for upTo := range phases {
			held := heldBy(func() *Cache {
				c, err := New(Options{MaxBytes: limit, TTL: time.Hour, Stats: true})
				require.NoError(t, err)
				next := 0
				for _, size := range phases[max(upTo-1, 0) : upTo+1] {
					overfill(t, c, &next, size)
				}
				return c
			})
			assert.LessOrEqual(t, held, limit+limit/100, "limit %d, phase %d", limit, upTo)
			assert.Greater(t, held, limit/2, "limit %d, phase %d", limit, upTo)
		}
	}
}

func TestRoomPassesFromOldSizesToNew(t *testing.T) {
	skipIfShort(t)
	const limit = 4 * mib
	for _, before := range []int{kib, 0, 100, 100 * kib} {
		t.Run(fmt.Sprint("after values of ", before), func(t *testing.T) {
			c, random, next := newCache(t, Options{MaxBytes: limit}), rand.New(rand.NewPCG(1, 2)), 0
			overfill(t, c, &next, func() int { return before })
			// The policy prefers small entries, until they have lain idle for a while.
			for range 300_000 {
				key := random.IntN(8000)
				fill(t, c, next+key, kib/2+key%kib)
			}
			assert.Greater(t, payloadOf(c), int64(limit*8/10))
		})
	}
}

func TestMemoryIsTakenAsItFillsAndGivenBack(t *testing.T) {
	skipIfShort(t)
	const entries = 50_000
	empty, _ := heap()
	c, clock := newTimedCache(t, Options{MaxBytes: 1 << 30, TTL: time.Minute})
	used := func() int64 {
		live, _ := heap()
		return live - empty
	}
	assert.Less(t, used(), int64(mib))
	for name, emptying := range map[string]func(){
		"Clear":  c.Clear,
		"expiry": func() { clock.Advance(time.Hour) },
		"Delete": func() {
			for n := range entries {
				c.Delete(keyOf(n))
			}
		},
	} {
		for n := range entries {
			require.NoError(t, c.Set(keyOf(n), valueOf(n, 500)))
		}
		peak := used()
		emptying()
		assert.Less(t, used(), peak/10, name)
	}
}

func TestAFewValuesOfManySizesTakeLittleOfALargeLimit(t *testing.T) {
	const entries = 2000
	empty, _ := heap()
	c, stored := newCache(t, Options{MaxBytes: 8 << 30}), 0
	for n := range entries {
		require.NoError(t, c.Set(keyOf(n), valueOf(n, 2*n)))
		stored += 2 * n
	}
	live, _ := heap()
	assert.Less(t, live-empty, int64(2*stored))
	for n := range entries {
		requireValue(t, c, keyOf(n), valueOf(n, 2*n))
	}
}

func TestSmallValuesThatAreNoLongerReadGiveWayToLargeWrites(t *testing.T) {
	skipIfShort(t)
	const limit, size = 4 * mib, 10 * kib
	for _, small := range []int{10, 100} {
		c, next := newCache(t, Options{MaxBytes: limit}), 0
		overfill(t, c, &next, func() int { return small })
		for n := range 10 * limit / size {
			require.NoError(t, c.Set(keyOf(next+n), valueOf(n, size)))
		}
		large := 0
		for _, value := range c.All() {
			large += len(value) / size
		}
		assert.Greater(t, large*size, limit*2/3, "after values of %d bytes", small)
	}
}

func TestTheCollectorHasNextToNothingToScan(t *testing.T) {
	skipIfShort(t)
	c, next := newCache(t, Options{MaxBytes: 16 * mib}), 0
	_, before := heap()
	overfill(t, c, &next, func() int { return 100 })
	_, after := heap()
	assert.Less(t, after-before, int64(2*c.Len()), "a pointer an entry would be eight bytes")
}

func TestLargeValuesThatAreWrittenFirstSoonTakeTheRoomOfSmallOnes(t *testing.T) {
	skipIfShort(t)
	const limit, size, lag = 4 * mib, 50 * kib, 20
	c, next, hits := newCache(t, Options{MaxBytes: limit}), 0, 0
	overfill(t, c, &next, func() int { return 100 })
	const writes = 20 * limit / size
	for n := range writes {
		require.NoError(t, c.Set(keyOf(next+n), valueOf(n, size)))
		if _, ok := c.Get(nil, keyOf(next+n-lag)); ok && n >= writes-100 {
			hits++
		}
	}
	assert.Greater(t, hits, 90)
}

// Most of the room of tiny entries is in their records, which only shrinking frees.
func TestAPopularValueThatGrowsLeavesManyTinyEntries(t *testing.T) {
	for _, limit := range []int64{64 * kib, 300 * kib} {
		for parts := 1; parts <= 4; parts++ {
			c := newCache(t, Options{MaxBytes: limit, TTL: time.Hour})
			for n := range int(limit / 80) {
				fill(t, c, n, 0)
				fill(t, c, 0, 0)
			}
			before, value := c.Len(), valueOf(0, c.common.largest*parts/4-10)
			require.NoError(t, c.Set(keyOf(0), value))
			requireValue(t, c, keyOf(0), value)
			assert.Greater(t, c.Len(), before/3, "limit %d, a value of %d bytes", limit, len(value))
		}
	}
}

func TestTheSmallestCacheTakesItsLargestEntryOnAnyMachine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, processors := range []int{30, 512} { // each of which may have counters of its own
		runtime.GOMAXPROCS(processors)
		c := newCache(t, Options{MaxBytes: 64 * kib, TTL: time.Hour, Stats: true})
		// Each class that was used keeps a short list of pages.
		for size := 0; size < c.common.largest; size += 16 {
			for n := range 1 + 2*kib/(size+32) {
				require.NoError(t, c.Set(keyOf(n), valueOf(n, max(size-10, 0))))
			}
		}
		value := valueOf(0, c.common.largest-1)
		require.NoError(t, c.Set("k", value))
		requireValue(t, c, "k", value)
		assert.EqualValues(t, 1, c.Stats().Hits)
	}
}

func TestTheMemoryOfAFewLargeValuesIsGivenBackThoughManySmallOnesStay(t *testing.T) {
	empty, _ := heap()
	c, clock := newTimedCache(t, Options{MaxBytes: 64 * mib})
	for n := range 5000 {
		require.NoError(t, c.Set(keyOf(n), nil))
	}
	for n := range 200 {
		require.NoError(t, c.SetWithTTL(keyOf(-1-n), valueOf(n, 100*kib), time.Minute))
	}
	clock.Advance(time.Hour)
	live, _ := heap()
	assert.Less(t, live-empty, int64(3*mib))
}
