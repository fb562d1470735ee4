// Package table is the concurrent hash table that says what is cached.
//
// It uses extendible hashing. The top bits of a hash index a directory, which
// points to segments of a fixed size; several directory slots may share one.
//
//	directory      segment (4 KiB)             bucket (one cache line)
//	| 00 | ------> | 63 buckets |              | 7 tags, lock, overflow count | 7 entries |
//	| 01 | --/
//	| 10 | ------> | 63 buckets |
//	| 11 | ------> | 63 buckets |
//
// A full segment is copied into two, so no write ever moves more than a few
// hundred entries, however large the table is. The old segment is left as it
// was for readers that are still in it.
//
// Readers take no lock. Writers lock the key's home bucket, and every decision
// about a key is made under that lock. The lock is a bit in the line that the
// write changes anyway: a mutex for each segment cost two contending writers an
// eighth of their time.
package table

import (
	"iter"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

// Table maps keys to entries. It must not be copied after Init.
type Table[K comparable, V any] struct {
	directory atomic.Pointer[directory[K, V]]
	hasher    hasher[K]

	growth   sync.Mutex // guards writes to the directory, and segments
	segments int
}

type directory[K comparable, V any] struct {
	slots []atomic.Pointer[segment[K, V]]
}

// at scales the hash to the length, a power of two, which takes its top bits.
func (d *directory[K, V]) at(hash uint32) *segment[K, V] {
	return d.slots[uint64(hash)*uint64(len(d.slots))>>32].Load()
}

// Init makes the table empty and ready. A nil hash means a randomly seeded one.
func (t *Table[K, V]) Init(hash func(K) uint32) {
	t.hasher, t.segments = newHasher(hash), 1
	d := &directory[K, V]{slots: make([]atomic.Pointer[segment[K, V]], 1)}
	d.slots[0].Store(new(segment[K, V]))
	t.directory.Store(d)
}

// Hash returns the hash of key.
func (t *Table[K, V]) Hash(key K) uint32 {
	if t.hasher.isWord() {
		return t.hasher.word(key)
	}
	return t.hasher.general(key)
}

// Find returns the entry for key, or nil, and the key's hash.
//
// Nearly every search ends in its first bucket. That step is written out here,
// with the hash, so that a read makes one call and no indirect one.
func (t *Table[K, V]) Find(key K) (*entry.Entry[K, V], uint32) {
	var hash uint32
	if t.hasher.isWord() {
		hash = t.hasher.word(key)
	} else {
		hash = t.hasher.general(key)
	}
	s := t.directory.Load().at(hash)
	b := s.bucket(home(hash))
	meta := metadata(b.meta.Load())
	for m := meta.match(tagOf(hash)); m != 0; m = m.rest() {
		if e := b.entries[m.first()].Load(); e != nil && e.Key == key {
			return e, hash
		}
	}
	if !meta.overflowed() {
		return nil, hash
	}
	e, _, _ := s.seek(hash, func(e *entry.Entry[K, V]) bool { return e.Key == key })
	return e, hash
}

// FindFunc returns an entry with the given hash that satisfies match, or nil.
func (t *Table[K, V]) FindFunc(hash uint32, match func(*entry.Entry[K, V]) bool) *entry.Entry[K, V] {
	e, _, _ := t.directory.Load().at(hash).seek(hash, match)
	return e
}

// All yields entries with no lock held. It yields each key at most once, and
// every key that is present throughout or whose write was locked before the
// call. An entry may have left the table since its segment was visited.
func (t *Table[K, V]) All() iter.Seq[*entry.Entry[K, V]] {
	return func(yield func(*entry.Entry[K, V]) bool) {
		var batch []*entry.Entry[K, V]
		// Segments only ever split, so next is always the start of one.
		for next := uint64(0); next < 1<<32; {
			s := t.lockSegment(uint32(next))
			batch = s.appendEntries(batch[:0])
			next += s.span()
			s.unlockAll()
			for _, e := range batch {
				if !yield(e) {
					return
				}
			}
		}
	}
}
