package store

import (
	"math"
	"slices"
	"time"
)

// A debt is an invalidation that a write has left owing. Debts wait apart from the
// writes and take none of their room, so a cache that is down does not hold up the
// origin. Only the invalidation is ever repeated: a repeated write could undo another
// process's.

// debtsPerRoom times MaxQueued is how many are kept while the cache is down.
const debtsPerRoom = 10

type debt[K comparable, V any] struct {
	item         *item[K, V]
	change       *Change[K, V] // the last that was written
	oldest       arrival
	failingSince time.Time // or zero
	lastErr      error
}

// debts is guarded by the queue's lock.
type debts[K comparable, V any] struct {
	waiting []*debt[K, V]
	paying  []*debt[K, V]
	count   int // with those on their way to OnFailure
	outage  outage
	lastErr error         // nil if the cache answered the last time
	wake    chan struct{} // tells the invalidator to look again
}

// owe moves on items that the origin has taken.
func (q *queue[K, V]) owe(items []*item[K, V]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, it := range items {
		q.extendFlushes(it)
		it.debts++
		q.debts.count++
		q.enlist(&debt[K, V]{item: it, change: it.sent, oldest: it.oldest})
		q.moveOn(it)
	}
	signal(q.debts.wake)
}

// enlist puts a debt last in line, unless its key has one there that can stand for both.
func (q *queue[K, V]) enlist(d *debt[K, V]) {
	kept := d.item.debt
	if kept == nil {
		d.item.debt, q.debts.waiting = d, append(q.debts.waiting, d)
		return
	}
	older, newer := *kept, *d
	if newer.oldest.number < older.oldest.number {
		older, newer = newer, older
	}
	*kept = newer // which has its own time to go on failing
	kept.oldest = older.oldest
	q.totals.Coalesced++
	q.advanceFlushes(newer.oldest, nil) // whoever waits for it waits for the older too
	d.item.debts--
	q.debts.count--
}

// takeDebts takes up to n from the head of the line.
func (q *queue[K, V]) takeDebts(n int) []*debt[K, V] {
	n = min(n, len(q.debts.waiting))
	taken := slices.Clone(q.debts.waiting[:n])
	clear(q.debts.waiting[:n])
	q.debts.waiting = q.debts.waiting[n:]
	for _, d := range taken {
		d.item.debt = nil
	}
	return taken
}

// nextDebts takes those that are due. If there are none, it returns when to ask again,
// which may be zero.
func (q *queue[K, V]) nextDebts() (due []*debt[K, V], again time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.debts.waiting) > 0 && time.Now().Before(q.debts.outage.until) {
		return nil, q.debts.outage.until
	}
	due = q.takeDebts(debtsAtOnce)
	q.debts.paying = slices.Clone(due)
	return due, again
}

// attempted settles the debts that were paid, and puts back those that are to be
// tried again. The failure is that of any debt that was not paid.
func (q *queue[K, V]) attempted(paid, again []*debt[K, V], failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, d := range paid {
		q.endDebt(d, nil)
	}
	for _, d := range again {
		q.enlist(d)
	}
	q.debts.paying, q.debts.lastErr = nil, failure
	if failures := q.debts.outage.failures + 1; len(paid) > 0 && failure == nil {
		q.debts.outage = outage{}
	} else if len(paid) > 0 { // a part of the cache works, and its keys must not wait for the rest
		q.debts.outage = outage{1, time.Now().Add(q.options.pause(1))}
	} else {
		q.debts.outage = outage{failures, time.Now().Add(q.options.pause(failures))}
	}
	q.wakeSender()
}

func (q *queue[K, V]) settleDebt(d *debt[K, V], failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.endDebt(d, failure)
	q.wakeSender()
}

func (q *queue[K, V]) endDebt(d *debt[K, V], failure error) {
	q.conclude(d.oldest, failure)
	d.item.debts--
	q.debts.count--
	q.forgetIfIdle(d.change.Key, d.item)
}

// awaitsCache reports whether the writes must let a cache that works catch up. It needs
// the lock.
func (q *queue[K, V]) awaitsCache() bool {
	return q.debts.count >= q.options.MaxQueued && q.debts.lastErr == nil && !q.closed
}

// excessDebts takes those that there is no room for, while the cache is down.
func (q *queue[K, V]) excessDebts() []*debt[K, V] {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.debts.lastErr == nil || q.closed {
		return nil
	}
	excess := q.takeDebts(max(q.debts.count-debtsPerRoom*min(q.options.MaxQueued, math.MaxInt/debtsPerRoom), 0))
	for _, d := range excess {
		d.lastErr = q.debts.lastErr
	}
	return excess
}

// allDebts takes all that wait.
func (q *queue[K, V]) allDebts() []*debt[K, V] {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.takeDebts(len(q.debts.waiting))
}

// superseded reports whether a later write of the key will need an invalidation anyway.
func (q *queue[K, V]) superseded(d *debt[K, V]) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return d.item.toSend || d.item.debts > 1
}

func (q *queue[K, V]) cacheIsDown() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.debts.lastErr != nil
}
