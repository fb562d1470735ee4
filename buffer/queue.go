package buffer

import (
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/stripe"
)

// lanes is small because every lane adds to the most that can be waiting.
const lanes = 4

// Queue is a bounded queue that loses nothing. Any number of goroutines may call
// Push, and one at a time may call Drain.
//
// It is first in, first out until two producers collide. Then they spread over
// four lanes, so as not to trade a cache line at every item, and items may
// arrive in any order.
type Queue[T any] struct {
	picker   stripe.Picker
	capacity int
	_        [48]byte
	lanes    [lanes]lane[T]
}

type lane[T any] struct {
	mu      sync.Mutex
	length  atomic.Int32 // lets Drain pass an empty lane without locking it
	waiting []T
	spare   []T // the consumer's, swapped with waiting
	_       [64]byte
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
		l.length.Store(int32(len(l.waiting)))
	}
	waiting = len(l.waiting)
	l.mu.Unlock()
	return waiting, ok
}

// Drain passes to consume every item that was pushed before the call. Producers
// do not wait for consume.
func (q *Queue[T]) Drain(consume func(T)) {
	for i := range q.lanes {
		if l := &q.lanes[i]; l.length.Load() > 0 {
			l.drain(consume)
		}
	}
}

func (l *lane[T]) drain(consume func(T)) {
	l.mu.Lock()
	batch := l.waiting
	l.waiting, l.spare = l.spare[:0], batch
	l.length.Store(0)
	l.mu.Unlock()
	for _, item := range batch {
		consume(item)
	}
	clear(batch)
}
