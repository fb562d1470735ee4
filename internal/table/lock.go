package table

import (
	"runtime"
	"unsafe"
)

// spins is about as long as a write holds a lock, a cache miss or two included.
const spins = 1000

// vacantSegment serves every table that has never been written, whatever its types. Its
// buckets are locked for good, so a writer meets it only off the fast path.
var vacantSegment Segment[struct{}, struct{}]

func init() {
	for i := range vacantSegment.buckets {
		vacantSegment.buckets[i].lock()
	}
}

func vacant[K comparable, V any]() *Segment[K, V] {
	return (*Segment[K, V])(unsafe.Pointer(&vacantSegment))
}

// lockBucket returns the home bucket of hash, locked, and its segment.
func (t *Table[K, V]) lockBucket(hash uint32) (*Segment[K, V], *Bucket[K, V]) {
	for {
		s := t.Segment(hash)
		b := s.Home(hash)
		if !b.tryLock() {
			if s == vacant[K, V]() {
				t.directory.Load().slots[0].CompareAndSwap(s, new(Segment[K, V]))
				continue
			}
			s.waitFor(b)
		}
		// A split or a merge updates the directory before it lets go of the buckets.
		if t.Segment(hash) == s {
			return s, b
		}
		b.unlock()
	}
}

// lockSegment returns the segment for hash with every bucket locked. Whoever holds
// several locks took them in order, so it cannot deadlock. The table must not be vacant.
func (t *Table[K, V]) lockSegment(hash uint32) *Segment[K, V] {
	for {
		s := t.Segment(hash)
		for i := range s.buckets {
			s.buckets[i].lock()
		}
		if t.Segment(hash) == s {
			return s
		}
		s.unlockAll()
	}
}

func (s *Segment[K, V]) unlockAll() {
	for i := range s.buckets {
		s.buckets[i].unlock()
	}
}

// waitFor locks a bucket that was busy. If that takes long, as when the holder
// is preempted, one waiter polls and the others sleep behind it.
func (s *Segment[K, V]) waitFor(b *Bucket[K, V]) {
	if !b.spin() {
		s.waiters.Lock()
		b.lock()
		s.waiters.Unlock()
	}
}

func (b *Bucket[K, V]) lock() {
	for !b.spin() {
		runtime.Gosched()
	}
}

func (b *Bucket[K, V]) spin() bool {
	for range spins {
		if b.meta.Load()&locked == 0 && b.tryLock() {
			return true
		}
	}
	return false
}

// tryLock may also fail because the tags changed.
func (b *Bucket[K, V]) tryLock() bool {
	meta := metadata(b.meta.Load())
	return b.change(meta&^locked, meta|locked)
}

func (b *Bucket[K, V]) unlock() { b.meta.And(^uint64(locked)) }
