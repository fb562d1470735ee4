package simulator

import "math"

// Queue is an ordered list of a cache's entries, from the newest at the front to the oldest at the
// back. An entry is in at most one queue, and drops out of it when it leaves the cache. Every method
// takes constant time.
type Queue struct {
	store *store
	ring  Slot // a sentinel that joins the front to the back
	id    uint16
	len   int
	size  int64
}

func (s *store) newQueue() *Queue {
	if len(s.queues) > math.MaxUint16 {
		panic(fault("made more than 65,535 queues"))
	}
	q := &Queue{store: s, ring: s.extend(), id: uint16(len(s.queues))}
	s.entries[q.ring] = entry{newer: q.ring, older: q.ring}
	s.queues = append(s.queues, q)
	return q
}

// PushFront moves an entry to the front, from wherever it is in this queue or another.
func (q *Queue) PushFront(s Slot) {
	entries := q.store.entries
	e, ring := &entries[s], &entries[q.ring]
	if !e.resident {
		panic(notResident("queued", s))
	}
	q.store.unlink(e)
	e.queue, e.newer, e.older = q.id, q.ring, ring.older
	entries[ring.older].newer = s
	ring.older = s
	q.len++
	q.size += int64(e.size)
}

// Back returns the oldest entry, or None if the queue is empty.
func (q *Queue) Back() Slot { return q.Newer(q.ring) }

// Newer returns the neighbor of s toward the front, or None if s is at the front.
func (q *Queue) Newer(s Slot) Slot {
	if newer := q.store.entries[s].newer; newer != q.ring {
		return newer
	}
	return None
}

// Contains reports whether the entry is in this queue.
func (q *Queue) Contains(s Slot) bool { return q.store.entries[s].queue == q.id }

// Len returns the number of entries.
func (q *Queue) Len() int { return q.len }

// Size returns the room that the entries take, in the unit of [Cache.Capacity].
func (q *Queue) Size() int64 { return q.size }
