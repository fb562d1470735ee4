package table

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

// With the segment's header and the allocator's own 8 bytes, 63 buckets fill
// 4 KiB exactly and each lies on one cache line.
const bucketsPerSegment = 63

// Bucket is a cache line of entries.
type Bucket[K comparable, V any] struct {
	meta    atomic.Uint64
	entries [bucketSize]atomic.Pointer[entry.Entry[K, V]]
}

// Segment is a small open-addressed table. An entry whose home bucket is full
// goes to the next with room, and each bucket that it passes counts it, so a
// search stops at the first bucket that nothing passed and removal leaves no
// tombstone. Entries never move within a segment.
//
// Writers with different home buckets can meet in one bucket, so each change to
// the metadata is a compare-and-swap.
type Segment[K comparable, V any] struct {
	waiters sync.Mutex // lines up those who wait for a bucket's lock
	depth   uint8      // how many top bits of the hash its entries share
	// spill continues the probe sequence once every bucket is full, which
	// takes hundreds of keys with one hash.
	spill   atomic.Pointer[Segment[K, V]]
	_       [32]byte
	buckets [bucketsPerSegment]Bucket[K, V]
}

// home uses the low bits of the hash, as the directory uses the high ones.
func home(hash uint32) uint32 { return (hash & 1023) * bucketsPerSegment >> 10 }

// bucket returns the i-th bucket. Left to itself, the compiler would check s by
// loading its first byte. Those bytes all compete for the same few cache sets, so
// that load would miss on every read.
func (s *Segment[K, V]) bucket(i uint32) *Bucket[K, V] {
	if s == nil {
		panic("table: no segment")
	}
	return &s.buckets[i]
}

// span returns how many hash values the segment covers.
func (s *Segment[K, V]) span() uint64 { return 1 << (32 - s.depth) }

// start returns the lowest hash that the segment covers, given any of them.
func (s *Segment[K, V]) start(hash uint32) uint64 { return uint64(hash) &^ (s.span() - 1) }

// probe walks the buckets in which a hash may be found.
type probe[K comparable, V any] struct {
	segment     *Segment[K, V]
	home, index uint32
}

func (s *Segment[K, V]) probe(hash uint32) probe[K, V] {
	return probe[K, V]{s, home(hash), home(hash)}
}

func (p probe[K, V]) bucket() *Bucket[K, V] { return p.segment.bucket(p.index) }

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
func (s *Segment[K, V]) seek(hash uint32, match func(*entry.Entry[K, V]) bool) (*entry.Entry[K, V], *Bucket[K, V], int) {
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

// insert needs the home bucket's lock, and a key that is absent. It returns how
// many full buckets it passed.
func (s *Segment[K, V]) insert(hash uint32, e *entry.Entry[K, V]) (passed int) {
	for p := s.probe(hash); ; {
		b := p.bucket()
		meta := metadata(b.meta.Load())
		if free := meta.free(); free != 0 {
			// The tag claims the place. It also has to come first because a reader
			// who saw the place's last tag could find the entry before later ones do.
			if b.change(meta, meta.withTag(free.first(), tagOf(hash))) {
				b.entries[free.first()].Store(e)
				return passed
			}
		} else if b.change(meta, meta.passed()) {
			if p.next().segment == nil {
				p.segment.spill.CompareAndSwap(nil, new(Segment[K, V]))
			}
			p, passed = p.next(), passed+1
		}
	}
}

// remove needs the home bucket's lock.
func (s *Segment[K, V]) remove(hash uint32, from *Bucket[K, V], index int) {
	from.entries[index].Store(nil)
	from.meta.And(uint64(metadata(math.MaxUint64).withTag(index, 0)))
	for p := s.probe(hash); p.bucket() != from; {
		if meta := metadata(p.bucket().meta.Load()); p.bucket().change(meta, meta.unpassed()) {
			p = p.next()
		}
	}
}

func (b *Bucket[K, V]) change(from, to metadata) bool {
	return b.meta.CompareAndSwap(uint64(from), uint64(to))
}

// appendEntries needs every lock.
func (s *Segment[K, V]) appendEntries(to []*entry.Entry[K, V]) []*entry.Entry[K, V] {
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
