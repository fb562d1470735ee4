package store

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
)

// A key has one item in the queue, however often it is written, and the item is
// in one place: among the fresh, being sent, or in a batch that awaits a retry.
// So a key is never in two batches, and its writes cannot overtake each other.
//
//	put ──▶ fresh ──▶ sending ──▶ gone, or fresh if written meanwhile
//	                   ▲   │  ╲
//	                   │   ▼   ▼
//	                  retries  debts ──▶ settled
//
// A write that the origin has taken leaves a debt (debts.go), unless the cache is in
// step at once. Reads see a key's latest change until neither is left, so a read
// that does not find one cannot find an older value in the cache either.

type queue[K comparable, V any] struct {
	options *BehindOptions[K, V]
	items   *winnow.Cache[K, *item[K, V]] // as a map that is read without a lock, and written under mu
	room    chan struct{}                 // holds a token for each item that has a write to send
	closing chan struct{}
	wake    chan struct{} // tells the sender to look again

	mu       sync.Mutex
	closed   bool
	size     int           // the items that have a write to send
	fresh    []*item[K, V] // the oldest first
	sending  []*item[K, V]
	retries  []batch[K, V] // the soonest due first
	outage   outage
	debts    debts[K, V]
	flushes  []*flush
	flushTo  uint64 // writes up to this number do not wait for a batch to fill
	unheeded losses // that no flush has reported
	totals   Stats
}

// item stands for the writes of a key that are not settled.
type item[K comparable, V any] struct {
	latest atomic.Pointer[Change[K, V]]
	oldest arrival
	unsent arrival     // the first write since the item was last taken, if any
	toSend bool        // it has a write that the origin has not taken
	debts  int         // that it has left
	debt   *debt[K, V] // the one of them that is not being paid, if any

	sent *Change[K, V] // the latest when the item was last taken; the sender may read it without the lock
	// written is the last change that the origin took, while the cache may still have an older value.
	written *Change[K, V]
}

// arrival places a write among the others. Numbers start at 1.
type arrival struct {
	number uint64
	at     time.Time
}

func newQueue[K comparable, V any](options *BehindOptions[K, V]) (*queue[K, V], error) {
	items, err := winnow.New(winnow.Options[K, *item[K, V]]{Unbounded: true})
	return &queue[K, V]{
		options: options,
		items:   items,
		room:    make(chan struct{}, options.MaxQueued),
		closing: make(chan struct{}),
		wake:    make(chan struct{}, 1),
		debts:   newDebts[K, V](),
	}, err
}

// latest returns the key's newest change, or nil if it has none in the queue.
func (q *queue[K, V]) latest(key K) *Change[K, V] {
	if it, ok := q.items.Peek(key); ok {
		return it.latest.Load()
	}
	return nil
}

func (q *queue[K, V]) put(ctx context.Context, change *Change[K, V]) error {
	if err := admit(ctx, change.Key); err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	it, queued := q.find(change.Key)
	if !queued && !q.closed {
		if err := q.takeRoom(ctx); err != nil {
			return err
		}
		if it, queued = q.find(change.Key); queued || q.closed {
			<-q.room
		}
	}
	switch {
	case q.closed:
		return closedError{}
	case queued:
		q.merge(it, change)
		return nil
	}
	return q.add(cmp.Or(it, new(item[K, V])), change)
}

// find returns the key's item or nil, and whether it has a write to send.
func (q *queue[K, V]) find(key K) (it *item[K, V], queued bool) {
	it, ok := q.items.Peek(key)
	return it, ok && it.toSend
}

// takeRoom needs the lock, and lets go of it while it waits.
func (q *queue[K, V]) takeRoom(ctx context.Context) error {
	select {
	case q.room <- struct{}{}:
		return nil
	default:
	}
	q.totals.Waits++
	q.mu.Unlock()
	defer q.mu.Lock()
	select {
	case q.room <- struct{}{}:
		return nil
	case <-q.closing:
		return closedError{}
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (q *queue[K, V]) add(it *item[K, V], change *Change[K, V]) error {
	it.latest.Store(change)
	if err := q.items.Set(change.Key, it); err != nil {
		<-q.room
		return err
	}
	q.totals.Accepted++
	it.oldest = arrival{q.totals.Accepted, time.Now()}
	it.unsent, it.toSend = it.oldest, true
	q.size++
	if q.fresh = append(q.fresh, it); len(q.fresh) == 1 || q.crowded() {
		q.wakeSender()
	}
	return nil
}

func (q *queue[K, V]) merge(it *item[K, V], change *Change[K, V]) {
	it.latest.Store(change)
	if q.totals.Accepted++; it.rewritten() {
		q.totals.Coalesced++
	} else {
		it.unsent = arrival{q.totals.Accepted, time.Now()}
	}
}

// rewritten needs the lock.
func (it *item[K, V]) rewritten() bool { return it.unsent.number != 0 }

// settle ends the writes of an item up to the one that was sent, with the error
// that they have failed with for good, if any.
func (q *queue[K, V]) settle(it *item[K, V], failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.extendFlushes(it)
	q.conclude(it.oldest, failure)
	if failure == nil {
		it.written = nil
	}
	if failure != nil && !it.rewritten() {
		it.latest.Store(it.written) // a debt may keep the item, but reads must not see this change
	}
	q.moveOn(it)
}

// conclude counts a write as done with, which stands for those of its key since oldest.
func (q *queue[K, V]) conclude(oldest arrival, failure error) {
	if failure == nil {
		q.totals.Written++
	} else {
		q.totals.Failed++
	}
	q.advanceFlushes(oldest, failure)
}

// moveOn takes an item past the write that was sent.
func (q *queue[K, V]) moveOn(it *item[K, V]) {
	key := it.sent.Key
	if it.sent = nil; !it.rewritten() {
		it.toSend = false
		q.forgetIfIdle(key, it)
		q.size--
		<-q.room
		return
	}
	it.oldest = it.unsent
	place, _ := slices.BinarySearchFunc(q.fresh, it, func(a, b *item[K, V]) int {
		return cmp.Compare(a.oldest.number, b.oldest.number)
	})
	q.fresh = slices.Insert(q.fresh, place, it)
}

func (q *queue[K, V]) forgetIfIdle(key K, it *item[K, V]) {
	if !it.toSend && it.debts == 0 {
		q.items.Delete(key)
	}
}

// close refuses further writes, and begins the last flush. It cuts the pauses
// short once, since the origin may be back and the caller's time is limited.
func (q *queue[K, V]) close() *flush {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.closed {
		q.closed, q.outage = true, outage{}
		close(q.closing)
		q.debts.outage.until = time.Time{}
		signal(q.debts.retries.wake)
		for i := range q.retries {
			q.retries[i].due, q.retries[i].failures = time.Time{}, 0
		}
	}
	return q.addFlush()
}

func (q *queue[K, V]) wakeSender() { signal(q.wake) }

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
