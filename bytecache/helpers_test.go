package bytecache

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// newCache returns a cache whose structure is checked when the test ends.
func newCache(t *testing.T, options Options) *Cache {
	t.Helper()
	c, err := New(options)
	require.NoError(t, err)
	t.Cleanup(func() {
		checkStructure(t, c)
		require.NoError(t, c.Close())
	})
	return c
}

func newTimedCache(t *testing.T, options Options) (*Cache, *winnow.FakeClock) {
	t.Helper()
	clock := winnow.NewFakeClock()
	options.Clock = clock
	return newCache(t, options), clock
}

// checkStructure verifies that the index, the store, the policy and the wheel agree.
func checkStructure(t *testing.T, c *Cache) {
	t.Helper()
	for i := range c.shards {
		checkShard(t, &c.shards[i])
	}
}

func checkShard(t *testing.T, s *shard) {
	t.Helper()
	s.lockForWriting()
	defer s.unlock()
	require.NoError(t, s.policy.Check())
	require.LessOrEqual(t, s.bytes(), s.shardBytes)
	entries, timed, cost := 0, 0, int64(0)
	for place := range s.items.index.Between(0, math.MaxUint32) {
		var f, bySlot found
		s.items.open(&f, place)
		s.items.findSlot(&bySlot, f.slot, s.policy.Hash(f.slot))
		if !s.policy.Contains(f.slot) || bySlot.place != place {
			t.Fatalf("the policy does not have the entry at %x in slot %d", place, f.slot)
		}
		if entries, cost = entries+1, cost+costOf(place.Class()); f.timed {
			timed++
		}
	}
	require.Equal(t, entries, s.policy.Len())
	require.Equal(t, entries, int(s.slots.next)-len(s.slots.free))
	require.Equal(t, cost, s.policy.Cost())
	if timed > 0 || s.wheel != nil {
		require.NoError(t, s.wheel.Check())
		require.Equal(t, timed, s.wheel.Len())
	}
}

func keyOf(n int) string { return "key:" + strconv.Itoa(n) }

// noise is what values are cut from.
var noise = func() []byte {
	b := make([]byte, 5*mib)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}()

// valueOf returns bytes that differ from one version to the next. They must not be changed.
func valueOf(version, size int) []byte { return noise[version%mib:][:size:size] }

const sealBytes = 12

// sealed returns a value that says which key and version it is of, and how long.
func sealed(key, version, size int) []byte {
	value := make([]byte, 0, sealBytes+size)
	for _, n := range []int{key, version, size} {
		value = binary.LittleEndian.AppendUint32(value, uint32(n))
	}
	return append(value, valueOf(version, size)...)
}

// unseal returns a value's version, or false if it is torn or another key's.
func unseal(key int, value []byte) (version int, ok bool) {
	if len(value) < sealBytes {
		return 0, false
	}
	field := func(i int) int { return int(binary.LittleEndian.Uint32(value[4*i:])) }
	return field(1), field(0) == key && field(2) == len(value)-sealBytes && bytes.Equal(value[sealBytes:], valueOf(field(1), field(2)))
}

func requireValue(t *testing.T, c *Cache, key string, want []byte) {
	t.Helper()
	if got, ok := c.Get(nil, key); !ok || !bytes.Equal(got, want) {
		t.Fatalf("Get(%.40q) = %d bytes %.20q, %v; want %d bytes %.20q", key, len(got), got, ok, len(want), want)
	}
}

func requireAbsent(t *testing.T, c *Cache, key string) {
	t.Helper()
	if got, ok := c.Get(nil, key); ok {
		t.Fatalf("Get(%.40q) = %.20q; want a miss", key, got)
	}
}

// anySize draws sizes up to most, as often in one power of two as in another.
func anySize(random *rand.Rand, most int) int {
	return int(math.Pow(float64(most+1), random.Float64())) - 1
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("fills a large cache from one goroutine")
	}
}

// scaled shortens a loop under -short, which is how the race detector is run.
func scaled(n int) int {
	if testing.Short() {
		return n / 5
	}
	return n
}
