package table

import (
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

const (
	// Keys that no split can part must not double the directory for ever. With
	// a sound hash it has two or three slots a segment.
	maxSlotsPerSegment = 16
	maxDepth           = 26
)

// split replaces the locked segment s with two. It returns the one for hash,
// locked, and unlocks the others. If s may not split, it returns s.
func (t *Table[K, V]) split(s *segment[K, V], hash uint32) *segment[K, V] {
	if !t.makeRoom(s.depth + 1) {
		return s
	}
	halves := [2]*segment[K, V]{{depth: s.depth + 1}, {depth: s.depth + 1}}
	halfOf := func(hash uint32) *segment[K, V] { return halves[hash>>(31-s.depth)&1] }

	// Hashing in a loop of its own lets the cache misses on entries overlap.
	entries := s.appendEntries(make([]*entry.Entry[K, V], 0, splitAt))
	hashes := make([]uint32, 0, splitAt)
	for _, e := range entries {
		hashes = append(hashes, t.Hash(e.Key))
	}
	for i, e := range entries {
		halfOf(hashes[i]).insert(hashes[i], e)
	}

	kept := halfOf(hash)
	kept.mu.Lock()
	t.publish(halves, uint64(hash)&^(s.span()-1))
	s.split = true
	s.mu.Unlock()
	return kept
}

// makeRoom doubles the directory if a segment of the given depth needs that.
func (t *Table[K, V]) makeRoom(depth uint8) bool {
	t.growth.Lock()
	defer t.growth.Unlock()
	old := t.directory.Load().slots
	if len(old) >= 1<<depth {
		return true
	}
	if depth > maxDepth || len(old) >= maxSlotsPerSegment*t.segments {
		return false
	}
	slots := make([]atomic.Pointer[segment[K, V]], 2*len(old))
	for i := range slots {
		slots[i].Store(old[i/2].Load())
	}
	t.directory.Store(&directory[K, V]{slots})
	return true
}

// publish points the directory at two segments that begin at the hash start.
func (t *Table[K, V]) publish(halves [2]*segment[K, V], start uint64) {
	t.growth.Lock()
	defer t.growth.Unlock()
	t.segments++
	slots := t.directory.Load().slots
	first, each := int(start*uint64(len(slots))>>32), len(slots)>>halves[0].depth
	for i := range 2 * each {
		slots[first+i].Store(halves[i/each])
	}
}
