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
//	put ──▶ fresh ──▶ sending ──▶ settled: gone, or fresh if written meanwhile
//	                   ▲   │
//	                   │   ▼
//	                  retries
//
// An item is settled only after the cache is in step, so a read that does not
// find it cannot find an older value in the cache either.

type queue[K comparable, V any] struct {
	options *BehindOptions[K, V]
	items   *winnow.Cache[K, *item[K, V]] // as a map that is read without a lock, and written under mu
	room    chan struct{}                 // holds a token for each item
	closing chan struct{}
	wake    chan struct{} // tells the sender to look again

	mu       sync.Mutex
	closed   bool
	size     int
	fresh    []*item[K, V] // the oldest first
	sending  []*item[K, V]
	retries  []batch[K, V] // the soonest due first
	outage   outage
	flushes  []*flush
	flushTo  uint64 // writes up to this number do not wait for a batch to fill
	unheeded losses // that no flush has reported
	totals   Stats
}

// item stands for the writes of a key that are not settled.
type item[K comparable, V any] struct {
	latest atomic.Pointer[Change[K, V]]
	oldest arrival
	unsent arrival // the first write since the item was last taken, if any

	// Only the sender uses these.
	sent    *Change[K, V] // the latest when the item was last taken
	written bool          // the origin has taken sent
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
	it, queued := q.items.Peek(change.Key)
	if !queued && !q.closed {
		if err := q.takeRoom(ctx); err != nil {
			return err
		}
		if it, queued = q.items.Peek(change.Key); queued || q.closed {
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
	return q.add(change)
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

func (q *queue[K, V]) add(change *Change[K, V]) error {
	it := new(item[K, V])
	it.latest.Store(change)
	if err := q.items.Set(change.Key, it); err != nil {
		<-q.room
		return err
	}
	q.totals.Accepted++
	it.oldest = arrival{q.totals.Accepted, time.Now()}
	it.unsent = it.oldest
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
	if failure == nil {
		q.totals.Written++
	} else {
		q.totals.Failed++
	}
	q.advanceFlushes(it, failure)
	if !it.rewritten() {
		q.items.Delete(it.sent.Key)
		q.size--
		<-q.room
		return
	}
	it.oldest, it.sent, it.written = it.unsent, nil, false
	place, _ := slices.BinarySearchFunc(q.fresh, it, func(a, b *item[K, V]) int {
		return cmp.Compare(a.oldest.number, b.oldest.number)
	})
	q.fresh = slices.Insert(q.fresh, place, it)
}

// close refuses further writes, and begins the last flush. It cuts the pauses
// short once, since the origin may be back and the caller's time is limited.
func (q *queue[K, V]) close() *flush {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.closed {
		q.closed, q.outage = true, outage{}
		close(q.closing)
		for i := range q.retries {
			q.retries[i].due, q.retries[i].failures = time.Time{}, 0
		}
	}
	return q.addFlush()
}

func (q *queue[K, V]) wakeSender() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}
