package bytecache

import (
	"context"
	"flag"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var soakTime = flag.Duration("soak", time.Second, "how long TestSoak runs")

// keyCall is one call on a key, as a step from the key's version before it to its
// version after. Zero stands for no value.
type keyCall struct {
	key  int
	step func(before int) (possible bool, after int)
}

var keyModel = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, input, _ any) (bool, any) { return input.(keyCall).step(state.(int)) },
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byKey := map[int][]porcupine.Operation{}
		for _, op := range history {
			byKey[op.Input.(keyCall).key] = append(byKey[op.Input.(keyCall).key], op)
		}
		return slices.Collect(maps.Values(byKey))
	},
}

// callOnKey makes a call that may write a fresh version, and returns what its result implies.
func callOnKey(t *testing.T, c *Cache, random *rand.Rand, key, fresh int) func(int) (bool, int) {
	switch random.IntN(5) {
	case 0, 1:
		// There are few classes, so that removals move the other keys' items.
		assert.NoError(t, c.Set(keyOf(key), sealed(key, fresh, 3000*random.IntN(3))))
		return func(int) (bool, int) { return true, fresh }
	case 2:
		found := c.Delete(keyOf(key))
		return func(before int) (bool, int) { return found == (before != 0), 0 }
	}
	value, found := c.Get(nil, keyOf(key))
	version, whole := unseal(key, value)
	return func(before int) (bool, int) { return found == whole && version == before, before }
}

func TestCallsOnAKeyAreLinearizable(t *testing.T) {
	const clients, keys = 4, 5
	for seed := range uint64(scaled(20)) {
		c := newCache(t, Options{MaxBytes: mib})
		var order atomic.Int64
		histories := make([][]porcupine.Operation, clients)
		var group sync.WaitGroup
		for client := range clients {
			group.Go(func() {
				random := rand.New(rand.NewPCG(seed, uint64(client)))
				for range 1000 {
					key, called := random.IntN(keys), order.Add(1)
					step := callOnKey(t, c, random, key, int(called))
					histories[client] = append(histories[client], porcupine.Operation{
						ClientId: client, Input: keyCall{key, step}, Call: called, Return: order.Add(1),
					})
					if random.IntN(20) == 0 {
						runtime.Gosched()
					}
				}
			})
		}
		group.Wait()
		require.True(t, porcupine.CheckOperations(keyModel, slices.Concat(histories...)), "seed %d", seed)
	}
}

// The sizes change from one phase to the next, and every value that is read is checked.
func TestSoak(t *testing.T) {
	const workers, keys, callsInPhase = 6, 20_000, 4000
	c := newCache(t, Options{MaxBytes: 8 * mib, TTL: time.Second, TTLJitter: 1, MaxLoads: 3, Stats: true})
	var calls atomic.Int64
	draw := func(random *rand.Rand, key, version int) []byte {
		most := []int{64 * kib, 10, 500, mib - kib, 4 * kib}[version/callsInPhase%5]
		return sealed(key, version, anySize(random, most))
	}
	check := func(key int, value []byte) {
		if _, whole := unseal(key, value); !whole {
			t.Errorf("%s has %d bytes that were never written for it", keyOf(key), len(value))
		}
	}
	var group sync.WaitGroup
	end := time.Now().Add(*soakTime)
	for worker := range uint64(workers) {
		group.Go(func() {
			random := rand.New(rand.NewPCG(1, worker))
			var dst []byte
			for call := 0; !t.Failed() && (call < 6*callsInPhase || time.Now().Before(end)); {
				key, ok := anySize(random, keys), false
				switch call = int(calls.Add(1)); {
				case call%(7*callsInPhase) == 0:
					c.Clear()
				case call%callsInPhase == 0:
					for name, value := range c.All() {
						key, _ := strconv.Atoi(name[len("key:"):])
						check(key, value)
					}
					assert.LessOrEqual(t, c.Stats().Cost, int64(8*mib))
				case call%10 < 3:
					ttl := time.Duration(random.IntN(3)) * time.Millisecond
					assert.NoError(t, c.SetWithTTL(keyOf(key), draw(random, key, call), ttl))
				case call%10 == 3:
					c.Delete(keyOf(key))
				case call%10 == 4:
					value := draw(random, key, call)
					got, err := c.GetOrLoad(t.Context(), nil, keyOf(key), func(context.Context, string) ([]byte, error) { return value, nil })
					assert.NoError(t, err)
					check(key, got)
				default:
					if dst, ok = c.Get(dst[:0], keyOf(key)); ok {
						check(key, dst)
					}
				}
			}
		})
	}
	group.Wait()
	stats := c.Stats()
	assert.Positive(t, stats.Hits)
	t.Logf("%d calls, %d hits, removals %v", calls.Load(), stats.Hits, stats.Removals)
}
