package table

import (
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

const (
	// With the segment's header and the allocator's own 8 bytes, 63 buckets
	// fill 4 KiB exactly and each lies on one cache line.
	bucketsPerSegment = 63
	// Past three quarters full, churn makes failed searches long.
	splitAt = bucketsPerSegment * bucketSize * 3 / 4
)

type bucket[K comparable, V any] struct {
	meta    atomic.Uint64
	entries [bucketSize]atomic.Pointer[entry.Entry[K, V]]
}

// segment is a small open-addressed table. An entry whose home bucket is full
// goes to the next with room, and each bucket that it passes counts it, so a
// search stops at the first bucket that nothing passed and removal leaves no
// tombstone. Entries never move within a segment.
type segment[K comparable, V any] struct {
	mu    sync.Mutex
	count int32
	depth uint8 // how many top bits of the hash its entries share
	split bool  // it has been replaced by two others
	// spill continues the probe sequence once every bucket is full, which
	// takes hundreds of keys with one hash.
	spill   atomic.Pointer[segment[K, V]]
	_       [32]byte
	buckets [bucketsPerSegment]bucket[K, V]
}

// home uses the low bits of the hash, as the directory uses the high ones.
func home(hash uint32) uint32 { return (hash & 1023) * bucketsPerSegment >> 10 }

// span returns how many hash values the segment covers.
func (s *segment[K, V]) span() uint64 { return 1 << (32 - s.depth) }

// probe walks the buckets in which a hash may be found.
type probe[K comparable, V any] struct {
	segment     *segment[K, V]
	home, index uint32
}

func (s *segment[K, V]) probe(hash uint32) probe[K, V] {
	return probe[K, V]{s, home(hash), home(hash)}
}

func (p probe[K, V]) bucket() *bucket[K, V] { return &p.segment.buckets[p.index] }

// next has a nil segment past the last bucket.
func (p probe[K, V]) next() probe[K, V] {
	if p.index++; p.index == bucketsPerSegment {
		p.index = 0
	}
	if p.index == p.home {
		p.segment = p.segment.spill.Load()
	}
	return p
}

// seek needs no lock.
func (s *segment[K, V]) seek(hash uint32, match func(*entry.Entry[K, V]) bool) (*entry.Entry[K, V], *bucket[K, V], int) {
	for p := s.probe(hash); p.segment != nil; p = p.next() {
		b := p.bucket()
		meta := metadata(b.meta.Load())
		for m := meta.match(tagOf(hash)); m != 0; m = m.rest() {
			if e := b.entries[m.first()].Load(); e != nil && match(e) {
				return e, b, m.first()
			}
		}
		if !meta.overflowed() {
			break
		}
	}
	return nil, nil, 0
}

// insert needs the lock, and a key that is absent.
func (s *segment[K, V]) insert(hash uint32, e *entry.Entry[K, V]) {
	s.count++
	for p := s.probe(hash); ; p = p.next() {
		b := p.bucket()
		meta := metadata(b.meta.Load())
		if free := meta.free(); free != 0 {
			// The tag goes first. A reader who saw this place's last tag could
			// otherwise find the entry before a later reader does.
			b.meta.Store(uint64(meta.withTag(free.first(), tagOf(hash))))
			b.entries[free.first()].Store(e)
			return
		}
		b.meta.Store(uint64(meta.passed()))
		if p.next().segment == nil {
			p.segment.spill.Store(new(segment[K, V]))
		}
	}
}

// remove needs the lock.
func (s *segment[K, V]) remove(hash uint32, from *bucket[K, V], index int) {
	s.count--
	from.meta.Store(uint64(metadata(from.meta.Load()).withTag(index, 0)))
	from.entries[index].Store(nil)
	for p := s.probe(hash); p.bucket() != from; p = p.next() {
		b := p.bucket()
		b.meta.Store(uint64(metadata(b.meta.Load()).unpassed()))
	}
}

// appendEntries needs the lock.
func (s *segment[K, V]) appendEntries(to []*entry.Entry[K, V]) []*entry.Entry[K, V] {
	for ; s != nil; s = s.spill.Load() {
		for i := range s.buckets {
			for j := range bucketSize {
				if e := s.buckets[i].entries[j].Load(); e != nil {
					to = append(to, e)
				}
			}
		}
	}
	return to
}
