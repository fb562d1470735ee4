package simulator

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestStoreMatchesAMap(t *testing.T) {
	// collide undoes the hash in bucket, so that only its low bits differ.
	collide := func(n uint64) uint64 {
		for ; ; n += 1000 {
			if group := n * 0xf1de83e19937733d; group>>(64-neighborsLog) == 0 {
				return (group ^ group>>32) << neighborsLog
			}
		}
	}
	empty := newStore()
	require.Same(t, empty.bucket(collide(1)), empty.bucket(collide(2)))

	for name, keyOf := range map[string]func(uint64) uint64{
		"sequential": func(n uint64) uint64 { return n },
		"strided":    func(n uint64) uint64 { return n << 40 },
		"one bucket": collide,
	} {
		s, model, random := newStore(), map[uint64]Slot{}, rand.New(rand.NewPCG(1, 2))
		for range 20_000 {
			key := keyOf(random.Uint64N(300))
			slot := s.find(key)
			require.Equal(t, model[key], slot, name)
			if slot == None {
				model[key] = s.insert(key, 1)
			} else {
				s.remove(slot)
				delete(model, key)
			}
		}
		require.Equal(t, len(model), s.len)
		require.LessOrEqual(t, len(s.entries), 301, "slots are reused")
	}
}
