package store

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// A debt is an invalidation that a write has left owing. Debts wait apart from the
// writes and take none of their room, so a cache that is down does not hold up the
// origin. Only the invalidation is ever repeated: a repeated write could undo another
// process's.
//
// Those that have failed wait in a line of their own, so the keys of a dead server
// hold up no others.

// debtsPerRoom times MaxQueued is how many are kept while the cache is down.
const debtsPerRoom = 10

type debt[K comparable, V any] struct {
	item         *item[K, V]
	key          K
	change       *Change[K, V] // the last that was written, or nil if it was given up
	oldest       arrival
	tried        bool      // and failed
	failingSince time.Time // or zero
	lastErr      error
}

// debts is guarded by the queue's lock.
type debts[K comparable, V any] struct {
	untried, retries line[K, V]
	paying           map[*debt[K, V]]struct{}
	count            int    // with those on their way to OnFailure
	retrying         bool   // some of those being paid are retries
	outage           outage // pauses the retries
	lastErr          error  // nil once the cache has answered, with nothing left to retry
}

type line[K comparable, V any] struct {
	waiting []*debt[K, V]
	wake    chan struct{} // tells its invalidator to look again
}

func newDebts[K comparable, V any]() debts[K, V] {
	return debts[K, V]{
		untried: line[K, V]{wake: make(chan struct{}, 1)},
		retries: line[K, V]{wake: make(chan struct{}, 1)},
		paying:  make(map[*debt[K, V]]struct{}),
	}
}

// owe moves on items that the origin has taken.
func (q *queue[K, V]) owe(items []*item[K, V]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, it := range items {
		q.extendFlushes(it)
		it.written = it.sent
		q.addDebt(&debt[K, V]{item: it, key: it.sent.Key, change: it.sent, oldest: it.oldest})
		q.moveOn(it)
	}
}

// oweGivenUp leaves a debt for an item that is about to go to OnFailure.
func (q *queue[K, V]) oweGivenUp(it *item[K, V], tried bool, failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, f := range q.flushes {
		if it.oldest.number <= f.upTo {
			f.left++
		}
	}
	q.addDebt(&debt[K, V]{item: it, key: it.sent.Key, oldest: it.oldest, tried: tried})
	q.cacheFailed(failure)
}

func (q *queue[K, V]) addDebt(d *debt[K, V]) {
	d.item.debts++
	q.debts.count++
	q.enlist(d)
}

// enlist puts a debt last in its line, unless its key has one waiting that can stand for both.
func (q *queue[K, V]) enlist(d *debt[K, V]) {
	kept := d.item.debt
	if kept == nil {
		l := &q.debts.untried
		if d.tried {
			l = &q.debts.retries
		}
		d.item.debt, l.waiting = d, append(l.waiting, d)
		signal(l.wake)
		return
	}
	older, newer := *kept, *d
	if newer.oldest.number < older.oldest.number {
		older, newer = newer, older
	}
	kept.oldest, kept.change = older.oldest, cmp.Or(newer.change, older.change)
	kept.failingSince = newer.failingSince // which has its own time to go on failing
	if older.change != nil && newer.change != nil {
		q.totals.Coalesced++
	}
	q.advanceFlushes(newer.oldest, nil) // whoever waits for it waits for the older too
	d.item.debts--
	q.debts.count--
}

// take takes up to n from the head of the line.
func (l *line[K, V]) take(n int) []*debt[K, V] {
	n = min(n, len(l.waiting))
	taken := slices.Clone(l.waiting[:n])
	clear(l.waiting[:n])
	l.waiting = l.waiting[n:]
	for _, d := range taken {
		d.item.debt = nil
	}
	return taken
}

func (q *queue[K, V]) beginPaying(l *line[K, V]) []*debt[K, V] {
	due := l.take(debtsAtOnce)
	for _, d := range due {
		q.debts.paying[d] = struct{}{}
	}
	return due
}

func (q *queue[K, V]) nextUntried() []*debt[K, V] {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.beginPaying(&q.debts.untried)
}

// nextRetries takes those that are due. If there are none, it returns when to ask again,
// which may be zero.
func (q *queue[K, V]) nextRetries() (due []*debt[K, V], again time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.debts.retries.waiting) > 0 && time.Now().Before(q.debts.outage.until) {
		return nil, q.debts.outage.until
	}
	due = q.beginPaying(&q.debts.retries)
	q.debts.retrying = len(due) > 0
	return due, again
}

// attempted settles the debts that were paid, and puts back those that are to be
// tried again. The failure is that of any debt that was not paid.
func (q *queue[K, V]) attempted(retry bool, paid, again []*debt[K, V], failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, d := range paid {
		q.endDebt(d, nil)
	}
	for _, d := range again {
		delete(q.debts.paying, d)
		q.enlist(d)
	}
	if retry {
		failures := q.debts.outage.failures + 1
		if len(paid) > 0 { // a part of the cache works, and its keys must not wait for the rest
			failures = 0
		}
		q.debts.retrying, q.debts.outage = false, outage{failures, time.Now().Add(q.options.pause(failures))}
	}
	if failure != nil {
		q.cacheFailed(failure)
	} else if len(q.debts.retries.waiting) == 0 && !q.debts.retrying {
		q.debts.lastErr, q.debts.outage = nil, outage{}
	}
	q.wakeSender()
}

// cacheFailed needs the lock.
func (q *queue[K, V]) cacheFailed(failure error) {
	if q.debts.lastErr = failure; q.debts.outage.failures == 0 {
		q.debts.outage = outage{1, time.Now().Add(q.options.pause(1))}
	}
}

func (q *queue[K, V]) settleDebt(d *debt[K, V], failure error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.endDebt(d, failure)
	q.wakeSender()
}

func (q *queue[K, V]) endDebt(d *debt[K, V], failure error) {
	if d.change != nil {
		q.conclude(d.oldest, failure)
	} else {
		q.advanceFlushes(d.oldest, nil)
	}
	if d.change == d.item.written {
		d.item.written = nil
	}
	delete(q.debts.paying, d)
	d.item.debts--
	q.debts.count--
	q.forgetIfIdle(d.key, d.item)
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
	n := max(q.debts.count-debtsPerRoom*min(q.options.MaxQueued, math.MaxInt/debtsPerRoom), 0)
	excess := q.debts.retries.take(n)
	excess = append(excess, q.debts.untried.take(n-len(excess))...)
	for _, d := range excess {
		d.lastErr = q.debts.lastErr
	}
	return excess
}

// allDebts takes all that wait.
func (q *queue[K, V]) allDebts() []*debt[K, V] {
	q.mu.Lock()
	defer q.mu.Unlock()
	return append(q.debts.untried.take(math.MaxInt), q.debts.retries.take(math.MaxInt)...)
}

// superseded reports whether a later write of the key will need an invalidation anyway.
func (q *queue[K, V]) superseded(d *debt[K, V]) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return d.item.toSend || d.item.debts > 1
}

// cacheFailure returns nil unless the cache, or a part of it, is down.
func (q *queue[K, V]) cacheFailure() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.debts.lastErr
}
