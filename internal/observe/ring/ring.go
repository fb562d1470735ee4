// Package ring provides a bounded queue whose producers never wait, for events
// that a read of the cache gives off. Unlike a striped buffer it keeps one order
// among all producers, which a replay depends on.
package ring

import (
	"math/bits"
	"sync/atomic"
)

// Ring is a first-in, first-out queue. Any number of goroutines may call Push,
// and one at a time may call Drain.
type Ring[T any] struct {
	cells []cell[T]
	_     [64]byte
	tail  atomic.Uint32
	_     [64]byte
	head  atomic.Uint32
}

// cell holds an item beside its position plus one, which shows the consumer
// whether a claimed cell has been written yet.
type cell[T any] struct {
	written atomic.Uint32
	item    T
}

// New returns a ring for the given number of items, rounded up to a power of two.
func New[T any](capacity int) *Ring[T] {
	return &Ring[T]{cells: make([]cell[T], 1<<bits.Len(uint(max(capacity, 1)-1)))}
}

// Push adds an item unless the ring is full, and returns how many are waiting.
func (r *Ring[T]) Push(item T) (waiting int, ok bool) {
	size := uint32(len(r.cells))
	for {
		tail := r.tail.Load()
		// This is negative if the tail is out of date, and then the swap fails.
		ahead := int32(tail - r.head.Load())
		if ahead >= int32(size) {
			return len(r.cells), false
		}
		if r.tail.CompareAndSwap(tail, tail+1) {
			c := &r.cells[tail&(size-1)]
			c.item = item
			c.written.Store(tail + 1)
			return int(ahead) + 1, true
		}
	}
}

// Drain passes the items that are waiting to consume. It stops early at one that
// is still being written.
func (r *Ring[T]) Drain(consume func(T)) {
	mask := uint32(len(r.cells) - 1)
	start := r.head.Load()
	head := start
	for tail := r.tail.Load(); head != tail && r.cells[head&mask].written.Load() == head+1; head++ {
		consume(r.cells[head&mask].item)
	}
	if head != start {
		r.head.Store(head)
	}
}
