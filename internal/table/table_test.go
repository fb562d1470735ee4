package table_test

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

type intTable struct{ table.Table[int, int] }

func (t *intTable) update(key int, change func(old *entry.Entry[int, int]) *entry.Entry[int, int]) {
	var at table.Cursor[int, int]
	t.Lock(&at, t.Hash(key), key)
	defer at.Unlock()
	if e := change(at.Entry); e != nil {
		at.Store(e)
	} else if at.Entry != nil {
		at.Delete()
	}
}

func (t *intTable) set(key, value int) {
	t.update(key, func(*entry.Entry[int, int]) *entry.Entry[int, int] { return entry.New(key, value) })
}

func (t *intTable) delete(key int) {
	t.update(key, func(*entry.Entry[int, int]) *entry.Entry[int, int] { return nil })
}

func (t *intTable) get(key int) (int, bool) {
	if e, _ := t.Find(key); e != nil {
		return e.Value, true
	}
	return 0, false
}

// withEachHash gives test an empty table, and a number of keys that makes it split.
func withEachHash(t *testing.T, test func(t *testing.T, tab *intTable, keys int)) {
	for name, c := range map[string]struct {
		hash func(int) uint32
		keys int
	}{
		"seeded":        {nil, 10_000},
		"zero":          {func(int) uint32 { return 0 }, 1000},
		"all ones":      {func(int) uint32 { return 1<<32 - 1 }, 1000},
		"low bits only": {func(key int) uint32 { return uint32(key) }, 1500},
		"top bits only": {func(key int) uint32 { return uint32(key) << 22 }, 3000},
	} {
		t.Run(name, func(t *testing.T) {
			tab := new(intTable)
			tab.Init(c.hash)
			test(t, tab, c.keys)
		})
	}
}

func contents(t *testing.T, tab *intTable) map[int]int {
	all := map[int]int{}
	for e := range tab.All() {
		if _, again := all[e.Key]; again {
			t.Errorf("key %d is yielded twice", e.Key)
		}
		all[e.Key] = e.Value
	}
	return all
}

func TestAgreesWithAMap(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		random, want := rand.New(rand.NewPCG(1, 1)), map[int]int{}
		for _, percentSets := range []int{90, 10, 60} { // grow, shrink, churn
			for step := range 2 * keys {
				if key := random.IntN(keys); random.IntN(100) < percentSets {
					tab.set(key, step)
					want[key] = step
				} else {
					tab.delete(key)
					delete(want, key)
				}
			}
			require.Equal(t, want, contents(t, tab))
			found := map[int]int{}
			for key := range keys {
				if value, ok := tab.get(key); ok {
					found[key] = value
				}
			}
			require.Equal(t, want, found)
		}
	})
}

func TestSearchByPredicate(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		for key := range keys {
			tab.set(key, -key)
		}
		for key := 0; key <= keys; key += 10 {
			want, hash := tab.Find(key)
			require.Equal(t, key < keys, want != nil)
			require.Equal(t, tab.Hash(key), hash)
			match := func(e *entry.Entry[int, int]) bool { return e.Value == -key }
			require.Same(t, want, tab.FindFunc(hash, match))

			var at table.Cursor[int, int]
			tab.LockFunc(&at, hash, match)
			at.Unlock()
			require.Same(t, want, at.Entry)
		}
	})
}

func TestReadersKeepUpWhileTheTableGrows(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		const steady = 50
		var versions [steady]atomic.Int64 // the last write of each steady key that has returned
		for key := range steady {
			tab.set(key, 0)
		}
		var done atomic.Bool
		var readers, writers sync.WaitGroup
		readers.Go(func() {
			for i := 0; !done.Load(); i++ {
				least := int(versions[i%steady].Load())
				if value, ok := tab.get(i % steady); !ok || value < least {
					t.Errorf("key %d: got %d, %t after the write of %d", i%steady, value, ok, least)
					return
				}
				if i%steady == 0 {
					runtime.Gosched()
				}
			}
		})
		readers.Go(func() {
			for !done.Load() {
				all := contents(t, tab)
				for key := range steady {
					if _, ok := all[key]; !ok {
						t.Errorf("key %d is not yielded", key)
					}
				}
				runtime.Gosched()
			}
		})
		for writer := range 2 {
			writers.Go(func() {
				for key := steady + writer; key < keys; key += 2 {
					tab.set(key, key)
					tab.set(key%steady, key)
					versions[key%steady].Store(int64(key))
					tab.set(-key, key)
					tab.delete(-key)
				}
			})
		}
		writers.Wait()
		done.Store(true)
		readers.Wait()
		assert.Len(t, contents(t, tab), keys)
	})
}

func TestLockExcludesOtherWritersAcrossSplits(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		const writers = 4
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				for key := range keys {
					tab.update(key, func(old *entry.Entry[int, int]) *entry.Entry[int, int] {
						if key%64 == 0 {
							runtime.Gosched()
						}
						if old == nil {
							return entry.New(key, 1)
						}
						return entry.New(key, old.Value+1)
					})
				}
			})
		}
		group.Wait()
		all := contents(t, tab)
		require.Len(t, all, keys)
		for key, count := range all {
			require.Equal(t, writers, count, "key %d", key)
		}
	})
}

func TestLoopBodyMayWriteAndBreak(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		for key := range keys / 2 {
			tab.set(key, 0)
		}
		visits := map[int]int{}
		for e := range tab.All() {
			if e.Key < keys/2 {
				visits[e.Key]++
				tab.set(e.Key, 1)
				tab.set(e.Key+keys/2, 1)
			}
		}
		for key := range keys / 2 {
			require.Equal(t, 1, visits[key], "key %d", key)
		}
		for range tab.All() {
			break
		}
		assert.Len(t, contents(t, tab), keys)
	})
}

func TestCollidingKeysTakeBoundedMemory(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for key := range keys {
			tab.set(key, key)
		}
		runtime.ReadMemStats(&after)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1000*keys))
	})
}

func TestHashSpreadsRegularKeys(t *testing.T) {
	const keys, bins = 1 << 14, 64
	var first, second table.Table[uint64, int]
	first.Init(nil)
	second.Init(nil)
	for shift := 0; shift <= 50; shift += 5 {
		var low, top [bins]int
		same := 0
		for i := range uint64(keys) {
			hash := first.Hash(i << shift)
			low[hash%bins]++
			top[hash>>26]++
			if hash == second.Hash(i<<shift) {
				same++
			}
		}
		for bin := range bins {
			require.InEpsilon(t, keys/bins, low[bin], 0.75, "low bits, keys shifted by %d", shift)
			require.InEpsilon(t, keys/bins, top[bin], 0.75, "top bits, keys shifted by %d", shift)
		}
		assert.Less(t, same, 10, "each table has its own seed")
	}
}
