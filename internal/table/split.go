package table

import (
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

const (
	// A segment keeps no count, since every writer would have to share it. An
	// insert that passes this many full buckets takes one, and the segment splits
	// if it holds splitAt entries. In practice that is at three quarters full.
	crowdedAfter = 3
	splitAt      = bucketsPerSegment * bucketSize * 5 / 8

	// Keys that no split can part must not double the directory for ever. With
	// a sound hash it has two or three slots a segment.
	maxSlotsPerSegment = 16
	maxDepth           = 26
)

// split replaces the segment for hash with two, if it is full enough.
func (t *Table[K, V]) split(hash uint32) {
	if t.Segment(hash).count() < splitAt {
		return
	}
	s := t.lockSegment(hash)
	defer s.unlockAll()
	if s.count() < splitAt || !t.makeRoom(s.depth+1) {
		return
	}
	// Hashing in a loop of its own lets the cache misses on entries overlap.
	const capacity = bucketsPerSegment * bucketSize
	entries := s.appendEntries(make([]*entry.Entry[K, V], 0, capacity))
	hashes := make([]uint32, 0, capacity)
	for _, e := range entries {
		hashes = append(hashes, t.Hash(e.Key))
	}
	halves := [2]*Segment[K, V]{{depth: s.depth + 1}, {depth: s.depth + 1}}
	for i, e := range entries {
		halves[hashes[i]>>(31-s.depth)&1].insert(hashes[i], e)
	}
	t.publish(halves, uint64(hash)&^(s.span()-1))
}

func (s *Segment[K, V]) count() (entries int) {
	for i := range s.buckets {
		entries += bucketSize - metadata(s.buckets[i].meta.Load()).free().count()
	}
	return entries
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
	slots := make([]atomic.Pointer[Segment[K, V]], 2*len(old))
	for i := range slots {
		slots[i].Store(old[i/2].Load())
	}
	t.directory.Store(&directory[K, V]{slots})
	return true
}

// publish points the directory at two segments that begin at the hash start.
func (t *Table[K, V]) publish(halves [2]*Segment[K, V], start uint64) {
	t.growth.Lock()
	defer t.growth.Unlock()
	t.segments++
	slots := t.directory.Load().slots
	first, each := int(start*uint64(len(slots))>>32), len(slots)>>halves[0].depth
	for i := range 2 * each {
		slots[first+i].Store(halves[i/each])
	}
}
