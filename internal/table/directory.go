package table

import (
	"sync/atomic"
	"unsafe"

	"github.com/winnow/winnow/internal/footprint"
)

// Bytes returns the memory of the directory and the segments.
func (t *Table[K, V]) Bytes() int64 {
	t.growth.Lock()
	defer t.growth.Unlock()
	slots := t.directory.Load().slots
	return footprint.Allocation(uintptr(len(slots))*unsafe.Sizeof(slots[0]), true) +
		int64(t.segments)*footprint.Allocation(unsafe.Sizeof(Segment[K, V]{}), true)
}

// mayReach reports whether the directory has room for a segment of the given depth, or
// may double to make it.
func (t *Table[K, V]) mayReach(depth uint8) bool {
	t.growth.Lock()
	defer t.growth.Unlock()
	slots := len(t.directory.Load().slots)
	return slots >= 1<<depth || depth <= maxDepth && slots < maxSlotsPerSegment*t.segments
}

// publish puts segments of one depth, which begin at the hash start, in the place of
// so many locked ones.
func (t *Table[K, V]) publish(start uint64, replaced int, segments ...*Segment[K, V]) {
	t.growth.Lock()
	defer t.growth.Unlock()
	t.segments += len(segments) - replaced
	slots, depth := t.directory.Load().slots, segments[0].depth
	if len(slots) < 1<<depth {
		slots = t.resizeDirectory(1 << depth)
	}
	first, each := int(start*uint64(len(slots))>>32), len(slots)>>depth
	for i := range len(segments) * each {
		slots[first+i].Store(segments[i/each])
	}
}

// trimDirectory halves the directory for as long as its slots come in equal pairs.
func (t *Table[K, V]) trimDirectory() {
	t.growth.Lock()
	defer t.growth.Unlock()
	for slots := t.directory.Load().slots; len(slots) > 1; slots = t.resizeDirectory(len(slots) / 2) {
		for i := 0; i < len(slots); i += 2 {
			if slots[i].Load() != slots[i+1].Load() {
				return
			}
		}
	}
}

// resizeDirectory needs the growth lock. Readers may go on in the old directory.
func (t *Table[K, V]) resizeDirectory(length int) []atomic.Pointer[Segment[K, V]] {
	old, slots := t.directory.Load().slots, make([]atomic.Pointer[Segment[K, V]], length)
	for i := range slots {
		slots[i].Store(old[uint64(i)*uint64(len(old))/uint64(length)].Load())
	}
	t.directory.Store(&directory[K, V]{slots})
	return slots
}
