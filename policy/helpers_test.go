package policy

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// TestMain fixes the seed. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// cache plays the caller's part.
type cache struct {
	*Policy
	hash   func(key int) uint32
	slots  map[int]Slot
	keys   []int
	stamps []Epoch
	free   []Slot
}

func newCache(t testing.TB, c Options) *cache {
	p, err := New(c)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Check()) })
	return &cache{Policy: p, hash: seeded(1), slots: map[int]Slot{}}
}

// seeded returns a hash function built on the finalizer of SplitMix64.
func seeded(seed uint64) func(int) uint32 {
	return func(key int) uint32 {
		x := uint64(key) + seed*0x9e3779b97f4a7c15
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return uint32(x ^ x>>31)
	}
}

func (c *cache) holds(key int) bool {
	_, ok := c.slots[key]
	return ok
}

func (c *cache) takeSlot(key int) Slot {
	if len(c.free) == 0 {
		c.free, c.keys, c.stamps = append(c.free, Slot(len(c.keys))), append(c.keys, 0), append(c.stamps, 0)
	}
	s := c.free[len(c.free)-1]
	c.free, c.slots[key], c.keys[s], c.stamps[s] = c.free[:len(c.free)-1], s, key, 0
	return s
}

func (c *cache) drain() {
	for v, ok := c.Evict(); ok; v, ok = c.Evict() {
		delete(c.slots, c.keys[v.Slot])
		c.free = append(c.free, v.Slot)
	}
}

// use reads a key, stores it on a miss, and reports whether it was a hit.
func (c *cache) use(key int, cost int64) bool {
	s, hit := c.slots[key]
	if !hit {
		c.Add(c.takeSlot(key), c.hash(key), cost)
		c.drain()
	} else if c.stamps[s] != c.Epoch() || !c.has(SkipHits) {
		c.stamps[s] = c.Epoch()
		c.Hit(s)
	}
	return hit
}

// replay returns the hit ratio in percent.
func (c *cache) replay(keys []int) float64 {
	hits := 0
	for _, key := range keys {
		if c.use(key, 1) {
			hits++
		}
	}
	return 100 * float64(hits) / float64(len(keys))
}

func lruHitRatio(keys []int, capacity int) float64 {
	var recent []int
	hits := 0
	for _, key := range keys {
		if i := slices.Index(recent, key); i >= 0 {
			hits++
			recent = slices.Delete(recent, i, i+1)
		} else if len(recent) == capacity {
			recent = recent[1:]
		}
		recent = append(recent, key)
	}
	return 100 * float64(hits) / float64(len(keys))
}

func generate(n int, key func(i int, r *rand.Rand) int) []int {
	r, keys := rand.New(rand.NewPCG(1, 1)), make([]int, n)
	for i := range keys {
		keys[i] = key(i, r)
	}
	return keys
}

// zipf draws from 1 to keys, with an exponent near 1.
func zipf(r *rand.Rand, keys int) int { return int(math.Pow(float64(keys), r.Float64())) }

func zipfKeys(n, keys int) []int {
	return generate(n, func(_ int, r *rand.Rand) int { return zipf(r, keys) })
}

// pair alternates a new key with the key that was new lag pairs ago.
func pair(i, lag int) int { return -1_000_000 - i/2 + i%2*lag }
