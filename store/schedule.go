package store

import (
	"slices"
	"sort"
	"time"
)

// A failure may be the fault of a change or of the origin, and an error seldom
// says which. So there are two pauses. Each batch has its own, which holds up
// nothing else. Failures in a row also pause the whole queue, or a long one
// would hammer an origin that is down.

// batch is items that are sent together.
type batch[K comparable, V any] struct {
	items        []*item[K, V]
	due          time.Time
	failures     int
	lastErr      error
	failingSince time.Time // or zero
}

// outage is a pause after failures.
type outage struct {
	failures int // in a row
	until    time.Time
}

// next takes the batch that is due. If there is none, it returns when to ask
// again, which is zero if time alone will not make one due.
func (q *queue[K, V]) next() (b batch[K, V], again time.Time, finished bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.sending = nil
	if q.size == 0 || q.awaitsCache() {
		return b, again, q.closed && q.size+q.debts.count == 0
	}
	now := time.Now()
	due, retry := q.firstDue(now)
	if q.outage.until.After(due) {
		due = q.outage.until
	}
	switch {
	case due.After(now):
		return b, due, false
	case retry:
		b, q.retries[0] = q.retries[0], b
		q.retries = q.retries[1:]
	default:
		n := min(len(q.fresh), q.options.BatchSize)
		b.items = slices.Clone(q.fresh[:n])
		clear(q.fresh[:n])
		q.fresh = q.fresh[n:]
	}
	q.take(b.items)
	return b, again, false
}

// firstDue goes by who has waited longest, so that neither kind starves.
func (q *queue[K, V]) firstDue(now time.Time) (due time.Time, retry bool) {
	if len(q.fresh) == 0 {
		return q.retries[0].due, true
	}
	oldest := q.fresh[0].oldest
	due = oldest.at
	if oldest.number > q.flushTo && !q.crowded() {
		due = now.Add(q.options.Delay - now.Sub(oldest.at))
	}
	if len(q.retries) > 0 && !q.retries[0].due.After(due) {
		return q.retries[0].due, true
	}
	return due, false
}

// crowded reports whether waiting could not make the next batch any larger.
func (q *queue[K, V]) crowded() bool {
	return len(q.fresh) >= q.options.BatchSize || q.size == q.options.MaxQueued
}

// take brings items up to their latest writes, for the sender.
func (q *queue[K, V]) take(items []*item[K, V]) {
	for _, it := range items {
		if !it.rewritten() {
			continue
		}
		if it.sent != nil {
			q.totals.Coalesced++
		}
		it.sent, it.unsent = it.latest.Load(), arrival{}
	}
	q.sending = slices.Clone(items)
}

// takeAll empties the queue of a store that is giving up. The second result is
// the batches that have been tried.
func (q *queue[K, V]) takeAll() (fresh []*item[K, V], tried []batch[K, V]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	fresh, tried, q.fresh, q.retries = q.fresh, q.retries, nil, nil
	q.take(fresh)
	for _, b := range tried {
		q.take(b.items)
	}
	return fresh, tried
}

// retry puts items back, with the history of the batch that they were in.
func (q *queue[K, V]) retry(b batch[K, V], items []*item[K, V]) {
	if len(items) == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	b.items, b.due = items, time.Now().Add(q.options.pause(b.failures))
	place := sort.Search(len(q.retries), func(i int) bool { return q.retries[i].due.After(b.due) })
	q.retries = slices.Insert(q.retries, place, b)
}

// originAnswered ends an outage.
func (q *queue[K, V]) originAnswered() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.outage = outage{}
}

// originFailed pauses the queue, from the second failure in a row.
func (q *queue[K, V]) originFailed() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.outage = outage{q.outage.failures + 1, time.Now().Add(q.options.pause(q.outage.failures))}
}
