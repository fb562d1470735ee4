package table_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/table"
)

func (t *intTable) shrink() (steps int) {
	for pass := new(table.Shrinking); !t.Shrink(pass, 64); {
		steps++
	}
	return steps
}

func (t *intTable) segments() int {
	seen := map[*table.Segment[int, int]]bool{}
	for i := range uint32(1 << 12) {
		seen[t.Segment(i<<20)] = true
	}
	return len(seen)
}

func TestATableThatWasNeverWrittenIsEmpty(t *testing.T) {
	var a, b intTable
	a.Init(nil)
	b.Init(nil)
	a.shrink()
	a.set(1, 1)
	_, found := b.get(1)
	assert.False(t, found)
	assert.Empty(t, contents(t, &b))
	assert.Equal(t, map[int]int{1: 1}, contents(t, &a))
}

func TestShrinkKeepsWhatIsLeftInOneSegment(t *testing.T) {
	withEachHash(t, func(t *testing.T, tab *intTable, keys int) {
		for key := range keys {
			tab.set(key, key)
		}
		want := map[int]int{}
		for key := range keys {
			if key%100 == 0 {
				want[key] = key
			} else {
				tab.delete(key)
			}
		}
		before := tab.segments()
		assert.GreaterOrEqual(t, tab.shrink(), before/4, "each step is short")
		assert.Equal(t, 1, tab.segments())
		assert.Equal(t, want, contents(t, tab))
		for key := range keys {
			_, found := tab.get(key)
			require.Equal(t, key%100 == 0, found)
			tab.set(key, key)
		}
		assert.Len(t, contents(t, tab), keys)
	})
}

func TestIterationMeetsEachKeyOnceAcrossMerges(t *testing.T) {
	var tab intTable
	tab.Init(nil)
	for key := range 10_000 {
		tab.set(key, key)
	}
	for key := 100; key < 10_000; key++ {
		tab.delete(key)
	}
	seen := map[int]bool{}
	for e := range tab.All() {
		require.False(t, seen[e.Key])
		if seen[e.Key] = true; len(seen) == 30 {
			tab.shrink()
		}
	}
	assert.Len(t, seen, 100)
}

func TestNothingIsLostWhileTheTableGrowsAndShrinks(t *testing.T) {
	const steady, passing, rounds = 200, 3000, 10
	var tab intTable
	tab.Init(nil)
	for key := range steady {
		tab.set(key, 0)
	}
	var done atomic.Bool
	var others sync.WaitGroup
	repeat := func(f func()) {
		others.Go(func() {
			for ; !done.Load(); runtime.Gosched() {
				f()
			}
		})
	}
	version := 0
	repeat(func() {
		for key := range steady {
			value, _ := tab.get(key)
			assert.Equal(t, version, value)
			tab.set(key, version+1)
		}
		version++
	})
	repeat(func() {
		all := contents(t, &tab)
		for key := range steady {
			assert.Contains(t, all, key)
		}
	})
	repeat(func() { tab.shrink() })
	for range rounds {
		for key := steady; key < passing; key++ {
			tab.set(key, 0)
		}
		for key := steady; key < passing; key++ {
			tab.delete(key)
		}
		runtime.Gosched()
	}
	done.Store(true)
	others.Wait()
	assert.Len(t, contents(t, &tab), steady)
}
