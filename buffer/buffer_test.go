package buffer_test

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/buffer"
)

const producers, each = 4, 20_000

// produceAndDrain offers each number below producers*each once, while drain runs
// over and over, and a last time after the producers have ended.
func produceAndDrain(offer func(int), drain func()) {
	var running atomic.Int32
	running.Store(producers)
	var group sync.WaitGroup
	for p := range producers {
		group.Go(func() {
			defer running.Add(-1)
			for i := range each {
				offer(p*each + i)
			}
		})
	}
	for running.Load() > 0 {
		drain()
		runtime.Gosched()
	}
	group.Wait()
	drain()
}

func TestLossyKeepsALoneProducersOrder(t *testing.T) {
	b := buffer.NewLossy()
	next := uint32(math.MaxUint32 - 100) // passes through the largest value, and zero
	for count := range 64 {
		var want, got []uint32
		for range count {
			taken, full := b.Add(next)
			require.True(t, taken)
			require.False(t, full)
			want, next = append(want, next), next+1
		}
		require.Equal(t, count, b.Drain(func(value uint32) { got = append(got, value) }))
		require.Equal(t, want, got)
	}
}

func TestLossyAsksForADrainBeforeItDrops(t *testing.T) {
	b := buffer.NewLossy()
	count := 0
	for full := false; !full; count++ {
		var taken bool
		taken, full = b.Add(1)
		require.True(t, taken)
	}
	taken, full := b.Add(2)
	assert.False(t, taken)
	assert.True(t, full)
	assert.Equal(t, count, b.Drain(func(value uint32) { assert.EqualValues(t, 1, value) }))
	taken, _ = b.Add(3)
	assert.True(t, taken)
}

func TestLossyDeliversExactlyWhatItTook(t *testing.T) {
	b := buffer.NewLossy()
	took, delivered := make([]int, producers*each), make([]int, producers*each)
	produceAndDrain(func(n int) {
		if taken, _ := b.Add(uint32(n)); taken {
			took[n]++
		} else {
			runtime.Gosched()
		}
	}, func() { b.Drain(func(n uint32) { delivered[n]++ }) })
	assert.Contains(t, took, 1)
	assert.Equal(t, took, delivered)
}

func TestLossyAllocatesNothing(t *testing.T) {
	b := buffer.NewLossy()
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		if _, full := b.Add(1); full {
			b.Drain(func(uint32) {})
		}
	}))
}

func drained(q *buffer.Queue[int]) (items []int) {
	q.Drain(func(item int) { items = append(items, item) })
	return items
}

func TestQueueIsBoundedAndKeepsALoneProducersOrder(t *testing.T) {
	for capacity, holds := range map[int]int{-1: 1, 0: 1, 1: 1, 5: 5, 128: 128} {
		q := buffer.NewQueue[int](capacity)
		for round := range 3 {
			var want []int
			for i := range holds {
				waiting, ok := q.Push(round + i)
				require.True(t, ok)
				require.Equal(t, i+1, waiting)
				want = append(want, round+i)
			}
			waiting, ok := q.Push(-1)
			assert.False(t, ok)
			assert.Equal(t, holds, waiting)
			assert.Equal(t, want, drained(q))
			assert.Empty(t, drained(q))
		}
	}
}

func TestQueueLosesNothing(t *testing.T) {
	q := buffer.NewQueue[int](16)
	delivered := make([]int, producers*each)
	produceAndDrain(func(n int) {
		for _, ok := q.Push(n); !ok; _, ok = q.Push(n) {
			runtime.Gosched()
		}
	}, func() { q.Drain(func(n int) { delivered[n]++ }) })
	for n, times := range delivered {
		if times != 1 {
			t.Fatalf("item %d arrived %d times", n, times)
		}
	}
}

func TestQueueTakesAPushDuringADrain(t *testing.T) {
	q := buffer.NewQueue[int](4)
	q.Push(1)
	var items []int
	q.Drain(func(item int) {
		if items = append(items, item); item == 1 {
			q.Push(2)
		}
	})
	assert.Equal(t, []int{1, 2}, append(items, drained(q)...))
}

func TestQueueLetsGoOfDrainedItems(t *testing.T) {
	q := buffer.NewQueue[*[64]byte](4)
	item := new([64]byte)
	pushed := weak.Make(item)
	q.Push(item)
	q.Drain(func(*[64]byte) {})
	runtime.GC()
	assert.Nil(t, pushed.Value())
	runtime.KeepAlive(q)
}

func TestLossyKeepsItsValuesAsItWidens(t *testing.T) {
	var b buffer.Lossy
	taken, _ := b.Add(1)
	assert.False(t, taken)
	b.Widen(1)
	b.Add(2)
	b.Widen(4)
	b.Add(3)
	var values []uint32
	b.Drain(func(value uint32) { values = append(values, value) })
	assert.Equal(t, []uint32{2, 3}, values)
}
