package store

import "time"

// Stats is the state of a [WriteBehind], and its totals since it was made.
// Accepted is always the sum of Coalesced, Written, Failed and the writes still
// in the queue, of which a key may have several at different stages.
type Stats struct {
	Queued int           // keys that have a change waiting, being written, or written and not yet invalidated
	Limit  int           // MaxQueued, which Queued may pass by the keys that await invalidation
	Lag    time.Duration // the age of the oldest write in the queue

	Accepted  uint64 // calls of Set and Delete that were queued
	Waits     uint64 // calls that found the queue full
	Coalesced uint64 // writes that a later one of the same key replaced
	Written   uint64 // writes that are in the origin, with the cache in step
	Failed    uint64 // writes that went to OnFailure

	Batches            uint64 // calls of the writer
	BatchErrors        uint64 // those that failed
	InvalidationErrors uint64 // times that a key could not be invalidated
}

func (q *queue[K, V]) stats() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	s := q.totals
	if s.Queued, s.Limit = q.items.Len(), q.options.MaxQueued; s.Queued == 0 {
		return s
	}
	now := time.Now()
	include := func(items []*item[K, V]) {
		for _, it := range items {
			if it.toSend {
				s.Lag = max(s.Lag, now.Sub(it.oldest.at))
			}
		}
	}
	include(q.fresh[:min(1, len(q.fresh))])
	include(q.sending)
	for _, b := range q.retries {
		include(b.items)
	}
	for _, debts := range [][]*debt[K, V]{q.debts.untried.waiting, q.debts.retries.waiting} {
		for _, d := range debts {
			s.Lag = max(s.Lag, now.Sub(d.oldest.at))
		}
	}
	for d := range q.debts.paying {
		s.Lag = max(s.Lag, now.Sub(d.oldest.at))
	}
	return s
}

func (q *queue[K, V]) count(update func(*Stats)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	update(&q.totals)
}
