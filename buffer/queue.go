package buffer

import (
	"sync"
	"sync/atomic"
)

// Queue is a bounded first-in, first-out queue that loses nothing. Any number
// of goroutines may call Push, and one at a time may call Drain.
type Queue[T any] struct {
	mu       sync.Mutex
	waiting  []T
	length   atomic.Int32
	capacity int
	spare    []T
}

// NewQueue returns a queue that holds up to capacity items, and at least one.
func NewQueue[T any](capacity int) *Queue[T] { return &Queue[T]{capacity: max(1, capacity)} }

// Push adds an item, and returns how many are waiting.
func (q *Queue[T]) Push(item T) (waiting int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == q.capacity {
		return q.capacity, false
	}
	q.waiting = append(q.waiting, item)
	q.length.Store(int32(len(q.waiting)))
	return len(q.waiting), true
}

// Drain passes the waiting items to consume.
func (q *Queue[T]) Drain(consume func(T)) {
	if q.length.Load() == 0 {
		return
	}
	q.mu.Lock()
	batch := q.waiting
	q.waiting = q.spare
	q.length.Store(0)
	q.mu.Unlock()
	for _, item := range batch {
		consume(item)
	}
	clear(batch)
	q.spare = batch[:0]
}
