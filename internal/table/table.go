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
// was for readers that are still in it. Two sparse segments merge in the same way.
//
// Readers take no lock. Writers lock the key's home bucket, and every decision
// about a key is made under that lock. The lock is a bit in the line that the
// write changes anyway: a mutex for each segment cost two contending writers an
// eighth of their time.
package table

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
)

// Table maps keys to entries. It must not be copied after Init.
type Table[K comparable, V any] struct {
	directory atomic.Pointer[directory[K, V]]
	hasher[K]

	growth   sync.Mutex // guards writes to the directory, and segments
	segments int
}

type directory[K comparable, V any] struct {
	slots []atomic.Pointer[Segment[K, V]]
}

// Init makes the table empty and ready. A nil hash means a randomly seeded one.
func (t *Table[K, V]) Init(hash func(K) uint32) {
	t.hasher, t.segments = newHasher(hash), 1
	d := &directory[K, V]{slots: make([]atomic.Pointer[Segment[K, V]], 1)}
	d.slots[0].Store(vacant[K, V]())
	t.directory.Store(d)
}

// Find returns the entry for key, or nil, and the key's hash.
func (t *Table[K, V]) Find(key K) (*entry.Entry[K, V], uint32) {
	if !t.isText(&key) {
		hash := t.Hash(key)
		if e := t.Segment(hash).Home(hash).Guess(hash); e != nil && e.Key == key {
			return e, hash
		}
		return t.Search(hash, key), hash
	}
	s := asString(&key)
	second, third, last := textOffsets(s)
	a, b, c, d := wordAt(s, 0), wordAt(s, second), wordAt(s, third), wordAt(s, last)
	hash := hashText(&t.secrets, a, b, c, d, len(s))
	if e := t.Segment(hash).Home(hash).Guess(hash); e != nil {
		if o := asString(&e.Key); len(o) == len(s) &&
			a == wordAt(o, 0) && b == wordAt(o, second) && c == wordAt(o, third) && d == wordAt(o, last) {
			return e, hash
		}
	}
	return t.Search(hash, key), hash
}

// Search is Find for a caller who has the hash.
func (t *Table[K, V]) Search(hash uint32, key K) *entry.Entry[K, V] {
	e, _, _ := t.Segment(hash).seek(hash, func(e *entry.Entry[K, V]) bool { return e.Key == key })
	return e
}

// Segment returns the segment for hash. With Home and Guess it is the first step
// of Find, in pieces that the compiler will inline. That finds about 97 keys in 100.
func (t *Table[K, V]) Segment(hash uint32) *Segment[K, V] {
	// Scaling the hash to the length, a power of two, takes its top bits.
	slots := t.directory.Load().slots
	return slots[uint64(hash)*uint64(len(slots))>>32].Load()
}

// Home returns the bucket where a search for hash starts.
func (s *Segment[K, V]) Home(hash uint32) *Bucket[K, V] { return s.bucket(home(hash)) }

// Guess returns the bucket's first entry whose tag fits the hash, or nil.
func (b *Bucket[K, V]) Guess(hash uint32) *entry.Entry[K, V] {
	if i := firstMatch(b.meta.Load(), hash); i < bucketSize {
		return b.entries[i].Load()
	}
	return nil
}

// GuessOrLack is Guess for the hash's home bucket. It also reports whether the hash is
// certainly not in the table, as it can for most that are not.
func (b *Bucket[K, V]) GuessOrLack(hash uint32) (e *entry.Entry[K, V], lacks bool) {
	meta := b.meta.Load()
	if i := firstMatch(meta, hash); i < bucketSize {
		return b.entries[i].Load(), false
	}
	return nil, meta < onePass
}

// FindFunc returns an entry with the given hash that satisfies match, or nil.
func (t *Table[K, V]) FindFunc(hash uint32, match func(*entry.Entry[K, V]) bool) *entry.Entry[K, V] {
	e, _, _ := t.Segment(hash).seek(hash, match)
	return e
}

// All yields entries with no lock held. It yields each key at most once, and
// every key that is present throughout or whose write was locked before the
// call. An entry may have left the table since its segment was visited.
func (t *Table[K, V]) All() iter.Seq[*entry.Entry[K, V]] {
	return func(yield func(*entry.Entry[K, V]) bool) {
		var batch []*entry.Entry[K, V]
		for next := uint64(0); next < 1<<32 && t.Segment(0) != vacant[K, V](); {
			s := t.lockSegment(uint32(next))
			batch = s.appendEntries(batch[:0])
			s.unlockAll()
			for _, e := range batch {
				prefetch.ForRead(e)
			}
			start := s.start(uint32(next))
			if start < next { // it has merged with one that was visited
				batch = slices.DeleteFunc(batch, func(e *entry.Entry[K, V]) bool { return uint64(t.Hash(e.Key)) < next })
			}
			next = start + s.span()
			for _, e := range batch {
				if !yield(e) {
					return
				}
			}
		}
	}
}
