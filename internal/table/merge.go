package table

import "github.com/winnow/winnow/internal/entry"

// A merge takes about as long as this many looks at a segment's count.
const looksPerMerge = 32

// Shrinking is how far a pass over the table has come. The zero value is the start.
type Shrinking struct{ next uint64 }

// Shrink merges neighbouring segments whose entries fit in one that is not due to split.
// It looks at no more than budget segments, and reports whether the pass is over. Only
// one goroutine may call it at a time.
func (t *Table[K, V]) Shrink(pass *Shrinking, budget int) (done bool) {
	for ; budget > 0 && pass.next < 1<<32; budget-- {
		hash := uint32(pass.next)
		s := t.Segment(hash)
		// Each pair is met at its upper half, when the lower has merged all that it can.
		if start := s.start(hash); start&s.span() != 0 && t.merge(uint32(start-s.span()), s) {
			budget -= looksPerMerge
		} else {
			pass.next = start + s.span()
		}
	}
	if pass.next < 1<<32 {
		return false
	}
	t.trimDirectory()
	return true
}

// merge joins upper with the segment that begins at the hash start, if they are a sparse pair.
func (t *Table[K, V]) merge(start uint32, upper *Segment[K, V]) bool {
	sparsePair := func(a, b *Segment[K, V]) bool {
		return a.depth == upper.depth && b == upper && a.count()+b.count() < splitAt
	}
	if !sparsePair(t.Segment(start), upper) {
		return false
	}
	a := t.lockSegment(start)
	defer a.unlockAll()
	b := t.lockSegment(start + uint32(upper.span()))
	defer b.unlockAll()
	if !sparsePair(a, b) {
		return false
	}
	entries := b.appendEntries(a.appendEntries(make([]*entry.Entry[K, V], 0, splitAt)))
	whole := &Segment[K, V]{depth: a.depth - 1}
	for i, hash := range t.appendHashes(make([]uint32, 0, splitAt), entries) {
		whole.insert(hash, entries[i])
	}
	t.publish(uint64(start), 2, whole)
	return true
}
