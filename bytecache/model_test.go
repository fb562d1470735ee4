package bytecache

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// model is what a cache without a limit would hold.
type model struct {
	clock   *winnow.FakeClock
	entries map[string]modelEntry
}

type modelEntry struct {
	value    []byte
	deadline time.Time // zero for none
}

func (m *model) get(key string) ([]byte, bool) {
	e, ok := m.entries[key]
	return e.value, ok && (e.deadline.IsZero() || m.clock.Now().Before(e.deadline))
}

func TestTheCacheAgreesWithAMap(t *testing.T) {
	for seed, run := range []struct {
		limit          int64
		keys, mostSize int
		evicts         bool
	}{
		{64 * mib, 1000, 20 * kib, false},
		{mib, 2000, 100, false},
		{64 * kib, 1000, 20 * kib, true},
		{mib, 10_000, 300 * kib, true},
		{9 * mib, 20_000, 2 * mib, true},
	} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c, clock := newTimedCache(t, Options{MaxBytes: run.limit})
			m, random := model{clock, map[string]modelEntry{}}, rand.New(rand.NewPCG(uint64(seed), 1))
			mostSize, lost := run.mostSize, 0
			// seen checks what the cache has for a key. Once a key is found to be evicted, it must stay away.
			seen := func(key string, got []byte, ok bool) {
				want, present := m.get(key)
				if present && !ok {
					lost++
					delete(m.entries, key)
				} else if ok != present || ok && got != nil && !bytes.Equal(got, want) {
					t.Fatalf("%s: got %d bytes, %v; want %d bytes, %v", key, len(got), ok, len(want), present)
				}
			}
			for step := range scaled(50_000) {
				key := keyOf(random.IntN(run.keys))
				switch draw := random.IntN(10_000); {
				case draw < 4500:
					e := modelEntry{value: valueOf(step, anySize(random, mostSize))}
					ttl := time.Duration(random.IntN(2)*anySize(random, int(time.Second))) * 1000
					if ttl > 0 {
						e.deadline = clock.Now().Add(ttl)
					}
					if err := c.SetWithTTL(key, e.value, ttl); len(key)+len(e.value) > c.common.largest {
						require.ErrorIs(t, err, ErrTooLarge)
						delete(m.entries, key)
					} else {
						require.NoError(t, err)
						requireValue(t, c, key, e.value)
						m.entries[key] = e
					}
				case draw < 9000:
					got, ok := c.Get([]byte{}, key)
					seen(key, got, ok)
				case draw < 9700:
					seen(key, nil, c.Delete(key))
					delete(m.entries, key)
				case draw < 9990:
					clock.Advance(time.Duration(anySize(random, int(time.Second))) * 100)
				case draw < 9995:
					mostSize = anySize(random, run.mostSize) + run.mostSize*random.IntN(2)/2
				case draw < 9999:
					checkStructure(t, c)
					yielded := map[string]bool{}
					for key, value := range c.All() {
						require.False(t, yielded[key])
						seen(key, value, true)
						yielded[key] = true
					}
					for key := range m.entries {
						seen(key, nil, yielded[key])
					}
				case random.IntN(2) == 0:
					c.Clear()
					clear(m.entries)
				}
			}
			require.Equal(t, run.evicts, lost > 0, "%d entries were lost", lost)
		})
	}
}
