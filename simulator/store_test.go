package simulator

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestStoreMatchesAMap(t *testing.T) {
	const inverse = 0xf1de83e19937733d // of the multiplier in spread
	withProduct := func(product uint64) uint64 {
		folded := product * inverse
		return folded ^ folded>>32
	}
	require.Equal(t, spread(withProduct(^uint64(0))), spread(withProduct(^uint64(9))))

	for name, keyOf := range map[string]func(uint64) uint64{
		"sequential":                 func(n uint64) uint64 { return n },
		"strided":                    func(n uint64) uint64 { return n << 40 },
		"one hash, in the last cell": func(n uint64) uint64 { return withProduct(^n) },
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
