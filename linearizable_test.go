package winnow_test

import (
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// keyCall is one call on a key, as a step from the key's value before it to its
// value after. Zero stands for no value.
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
			key := op.Input.(keyCall).key
			byKey[key] = append(byKey[key], op)
		}
		return slices.Collect(maps.Values(byKey))
	},
}

// callOnKey makes a call that may write fresh, and returns what its result implies.
func callOnKey(t *testing.T, c *intCache, random *rand.Rand, key, fresh int) func(int) (bool, int) {
	switch random.IntN(8) {
	case 0:
		assert.NoError(t, c.Set(key, fresh))
		return func(int) (bool, int) { return true, fresh }
	case 1:
		found := c.Delete(key)
		return func(before int) (bool, int) { return found == (before != 0), 0 }
	case 2:
		actual, stored, err := c.SetIfAbsent(key, fresh)
		assert.NoError(t, err)
		return func(before int) (bool, int) { return stored && before == 0 || !stored && before == actual, actual }
	case 3:
		var seen int
		_, _, err := c.Compute(key, func(old int, _ bool) (int, winnow.Action) {
			seen = old
			runtime.Gosched()
			return fresh, winnow.Update
		})
		assert.NoError(t, err)
		return func(before int) (bool, int) { return before == seen, fresh }
	case 4:
		found, err := c.SetTTL(key, year)
		assert.NoError(t, err)
		return func(before int) (bool, int) { return found == (before != 0), before }
	case 5:
		if e, _ := c.Inspect(key); e.Tags != nil {
			c.InvalidateTags(e.Tags...)
			return func(int) (bool, int) { return true, 0 }
		}
	}
	value, _ := c.Get(key)
	return func(before int) (bool, int) { return before == value, before }
}

// recordHistory runs calls on a few keys, while other keys make the table split.
func recordHistory(t *testing.T, c *intCache, seed uint64) []porcupine.Operation {
	const workers, each, keys = 4, 300, 3
	var ticks atomic.Int64
	histories := make([][]porcupine.Operation, workers)
	inParallel(workers, func(worker int) {
		random := rand.New(rand.NewPCG(seed, uint64(worker)))
		for i := range each {
			key, fresh := random.IntN(keys), keys+worker*each+i
			start := ticks.Add(1)
			step := callOnKey(t, c, random, key, fresh)
			histories[worker] = append(histories[worker], porcupine.Operation{
				ClientId: worker, Input: keyCall{key, step}, Call: start, Return: ticks.Add(1),
			})
			assert.NoError(t, c.Set(fresh, 1))
		}
	})
	return slices.Concat(histories...)
}

func TestCallsAreLinearizable(t *testing.T) {
	ownTag := func(key int) []string { return []string{string(rune('a' + key))} }
	for name, test := range map[string]struct {
		options intOptions
		hash    func(int) uint32
		rounds  int
	}{
		"plain":         {intOptions{MaxEntries: 10_000}, nil, 20},
		"TTL and tags":  {intOptions{TTL: time.Hour, KeyTags: ownTag}, nil, 20},
		"constant hash": {intOptions{MaxEntries: 10_000}, constantHash[int], 2},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(scaled(test.rounds)) {
				c := newCache(t, test.options)
				c.UseHash(test.hash)
				require.True(t, porcupine.CheckOperations(keyModel, recordHistory(t, c, seed)), "seed %d", seed)
			}
		})
	}
}

func TestLinearizabilityCheckCatchesALostWrite(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 1}) // evicts, which the model does not allow
	assert.False(t, porcupine.CheckOperations(keyModel, recordHistory(t, c, 0)))
}
