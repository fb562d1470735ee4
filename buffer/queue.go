package buffer

import (
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/cpu/stripe"
)

// lanes is small because every lane adds to the most that can be waiting.
const lanes = 4

// Queue is a bounded queue that loses nothing. Any number of goroutines may call
// Push, and one at a time may call Drain.
//
// It is first in, first out until two producers collide. Then they spread over
// four lanes, so as not to trade a cache line at every item, and the items
// of one Drain may come in any order.
type Queue[T any] struct {
	picker   stripe.Picker
	capacity int
	busy     atomic.Bool // lets Drain pass over an empty queue without locking it
	lanes    [lanes]lane[T]
	_        [64]byte
	taken    [lanes][]T // the consumer's, swapped with the lanes'
}

type lane[T any] struct {
	_       [64]byte
	mu      sync.Mutex
	waiting []T
}

// NewQueue returns a queue whose lanes each hold up to capacity items, and at
// least one.
func NewQueue[T any](capacity int) *Queue[T] { return &Queue[T]{capacity: max(1, capacity)} }

// Push adds an item to the caller's lane, and returns how many wait there. If
// the lane is full it returns false, and the item is still the caller's.
func (q *Queue[T]) Push(item T) (waiting int, ok bool) {
	l := &q.lanes[q.picker.Pick(lanes)]
	if !l.mu.TryLock() {
		q.picker.Collided()
		l.mu.Lock()
	}
	if ok = len(l.waiting) < q.capacity; ok {
		l.waiting = append(l.waiting, item)
		if len(l.waiting) == 1 {
			q.busy.Store(true)
		}
	}
	waiting = len(l.waiting)
	l.mu.Unlock()
	return waiting, ok
}

// Drain passes to consume every item that was pushed before some instant of the
// call, and no later one. Producers do not wait for consume.
func (q *Queue[T]) Drain(consume func(T)) {
	if !q.busy.Load() {
		return
	}
	for i := range q.lanes {
		q.lanes[i].mu.Lock()
	}
	q.busy.Store(false)
	for i := range q.lanes {
		l := &q.lanes[i]
		l.waiting, q.taken[i] = q.taken[i][:0], l.waiting
		l.mu.Unlock()
	}
	for _, batch := range q.taken {
		for _, item := range batch {
			consume(item)
		}
		clear(batch)
	}
}
