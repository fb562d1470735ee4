package store

import (
	"fmt"
	"slices"
)

// flush waits for the writes up to a number. When it begins every item and every
// debt holds one, so it only has to count them off. The queue's lock guards it.
type flush struct {
	upTo   uint64
	left   int // items and debts that still hold such a write
	losses losses
	done   chan struct{}
}

// losses sums up writes that have failed for good.
type losses struct {
	count int
	first error
}

func (l *losses) add(err error) {
	if l.count++; l.count == 1 {
		l.first = err
	}
}

func (q *queue[K, V]) beginFlush() *flush {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.addFlush()
}

func (q *queue[K, V]) addFlush() *flush {
	f := &flush{upTo: q.totals.Accepted, left: q.size + q.debts.count, losses: q.unheeded, done: make(chan struct{})}
	q.flushes, q.flushTo, q.unheeded = append(q.flushes, f), f.upTo, losses{}
	if f.left == 0 {
		close(f.done)
	}
	q.wakeSender()
	return f
}

// extendFlushes is told of an item that is to move on from the write that was sent.
// A later one that it holds must be waited for apart.
func (q *queue[K, V]) extendFlushes(it *item[K, V]) {
	for _, f := range q.flushes {
		if it.rewritten() && it.unsent.number <= f.upTo {
			f.left++
		}
	}
}

// advanceFlushes is told of the end of writes, by the oldest of them.
func (q *queue[K, V]) advanceFlushes(oldest arrival, failure error) {
	heeded := false
	for _, f := range q.flushes {
		if oldest.number > f.upTo {
			continue
		}
		if heeded = true; failure != nil {
			f.losses.add(failure)
		}
		if f.left--; f.left == 0 {
			close(f.done)
		}
	}
	if failure != nil && !heeded {
		q.unheeded.add(failure)
	}
}

// endFlush returns how many items f still waited for, and its losses.
func (q *queue[K, V]) endFlush(f *flush) (left int, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.flushes = slices.DeleteFunc(q.flushes, func(other *flush) bool { return other == f })
	if f.losses.count > 0 {
		err = fmt.Errorf("store: %s went to OnFailure, the first with: %w", countWrites(f.losses.count), f.losses.first)
	}
	return f.left, err
}

func countWrites(n int) string {
	if n == 1 {
		return "1 write"
	}
	return fmt.Sprintf("%d writes", n)
}
