package table

import "github.com/winnow/winnow/internal/entry"

const (
	// A segment keeps no count, since every writer would have to share it. An
	// insert that passes this many full buckets takes one, and the segment splits
	// if it holds splitAt entries. In practice that is at three quarters full.
	crowdedAfter = 3
	splitAt      = segmentSize * 5 / 8
	segmentSize  = bucketsPerSegment * bucketSize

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
	if s.count() < splitAt || !t.mayReach(s.depth+1) {
		return
	}
	entries := s.appendEntries(make([]*entry.Entry[K, V], 0, segmentSize))
	hashes := t.appendHashes(make([]uint32, 0, segmentSize), entries)
	halves := [2]*Segment[K, V]{{depth: s.depth + 1}, {depth: s.depth + 1}}
	for i, e := range entries {
		halves[hashes[i]>>(31-s.depth)&1].insert(hashes[i], e)
	}
	t.publish(s.start(hash), 1, halves[:]...)
}

func (s *Segment[K, V]) count() (entries int) {
	for i := range s.buckets {
		entries += bucketSize - metadata(s.buckets[i].meta.Load()).free().count()
	}
	return entries
}

// appendHashes is a loop of its own so that the cache misses on entries overlap.
func (t *Table[K, V]) appendHashes(hashes []uint32, entries []*entry.Entry[K, V]) []uint32 {
	for _, e := range entries {
		hashes = append(hashes, t.Hash(e.Key))
	}
	return hashes
}
