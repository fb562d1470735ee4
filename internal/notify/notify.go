// Package notify is the one place that calls a cache's removal listener.
//
// A listener may be slow, may block, and may call the cache. So nobody queues for
// the right to call it, and who calls it depends on who made the removal:
//
//	a caller's own write   Deliver   on its goroutine, so a slow listener slows that writer
//	the expiry timer       Attend    on the timer's goroutine, and the workers' if that takes long
//	a load, or a read      Post      on a worker's, so that no waiter runs the listener
//
// There are at most four workers, and none while the backlog is empty. Posting never
// waits, since it only moves a value from the cache to the backlog. What is held
// back is new values: while the backlog is full, each one that enters the cache is
// paid for by a call of the listener. See [Dispatcher.Help] and [Dispatcher.Admit].
package notify

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/clock"
)

const (
	maxWorkers  = 4
	fullBacklog = 1024
	// shareAfter is how long the timer has its batch to itself.
	shareAfter = time.Millisecond
)

// A notice is waiting until its call begins, and then calling until that ends. Both
// counts are in one word, so that Close sees them at one moment.
const waiting, calling = 1, 1 << 36

// Dispatcher passes each notice to the listener exactly once. It is safe for
// concurrent use.
type Dispatcher[T any] struct {
	listener func(T)
	time     *clock.Timeline
	full     atomic.Bool // the backlog is
	closing  atomic.Bool
	_        [64]byte
	owed     atomic.Int64 // the sum of waiting or calling for each notice that was expected

	mu       sync.Mutex
	backlog  []T
	batches  []*[]T // what callers have yet to deliver of their own
	workers  [maxWorkers]worker
	taken    uint64 // notices that have left the backlog
	attended bool   // a timer is delivering
	debt     int    // values that were admitted to a full backlog, less the calls since
	stalled  bool   // Admit has waited in vain, and there has been no room since
	changed  chan struct{}
}

type worker struct {
	hired bool
	call  uint64 // the value of taken for its present call, or 0
}

// New returns a dispatcher for a listener, which must not panic.
func New[T any](listener func(T), time *clock.Timeline) *Dispatcher[T] {
	return &Dispatcher[T]{listener: listener, time: time}
}

// Expect announces a notice that will be given to Deliver, Attend or Post. Calling
// it under the lock that the removal is made under lets Close wait for the notice.
func (d *Dispatcher[T]) Expect() { d.owed.Add(waiting) }

// Deliver calls the listener on this goroutine. It does not keep the slice.
func (d *Dispatcher[T]) Deliver(notices []T) {
	switch len(notices) {
	case 0:
	case 1:
		d.call(notices[0])
	default:
		batch := append([]T(nil), notices...)
		d.deliverBatch(&batch)
	}
}

// Attend is Deliver for a timer, which takes over the slice. A fake clock's timers
// have thus been heard by the time that they return. On a clock that moves, a call
// that blocks holds up neither the rest of the batch nor the next timer.
func (d *Dispatcher[T]) Attend(notices []T) {
	if len(notices) == 0 {
		return
	}
	if d.setAttended(true) {
		d.Post(notices)
		return
	}
	defer d.setAttended(false)
	defer d.time.AfterFunc(shareAfter, func() { d.share(&notices) }).Stop()
	d.deliverBatch(&notices)
}

func (d *Dispatcher[T]) setAttended(on bool) (was bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	was, d.attended = d.attended, on
	return was
}

// Post leaves the notices to the workers. It never waits, and does not keep the slice.
func (d *Dispatcher[T]) Post(notices []T) {
	if len(notices) == 0 {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.enqueue(notices)
	d.hire()
}

// deliverBatch goes through a batch where Close can find what is left of it.
func (d *Dispatcher[T]) deliverBatch(batch *[]T) {
	d.mu.Lock()
	d.batches = append(d.batches, batch)
	d.signal()
	d.mu.Unlock()
	defer d.share(batch) // the listener may end this goroutine
	for {
		d.mu.Lock()
		notice, ok := shift(batch)
		d.mu.Unlock()
		if !ok {
			return
		}
		d.call(notice)
	}
}

// share leaves the rest of a batch to the workers.
func (d *Dispatcher[T]) share(batch *[]T) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.batches = slices.DeleteFunc(d.batches, func(other *[]T) bool { return other == batch })
	if len(*batch) > 0 {
		d.enqueue(*batch)
		*batch = nil
		d.hire()
	}
}

func (d *Dispatcher[T]) call(notice T) {
	d.count(calling - waiting)
	defer d.count(-calling)
	asListener(func() { d.listener(notice) })
}

// count changes what is owed, and wakes Close if no notice is left waiting.
func (d *Dispatcher[T]) count(change int64) {
	if d.owed.Add(change)%calling == 0 && d.closing.Load() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.signal()
	}
}

// shift removes a slice's first element, and lets go of all that it no longer needs.
func shift[T any](from *[]T) (first T, ok bool) {
	s := *from
	if len(s) == 0 {
		return first, false
	}
	first, s[0] = s[0], first
	if *from = s[1:]; len(s) == 1 {
		*from = nil
	}
	return first, true
}
