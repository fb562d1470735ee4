package simulator

import (
	"slices"
)

// distances measures reuse distances: the room that an LRU cache would need to still hold a key when
// it comes back (Mattson, Gecsei, Slutz and Traiger, 1970).
//
// Each key's size is filed under the tick of its last use, in a Fenwick tree, so a distance is a sum
// over the later ticks. When the ticks run out they are renumbered without their gaps, which keeps
// the tree in proportion to the keys and not to the requests.
type distances struct {
	store store
	slots []Slot  // by tick: the key that was used then, or None if it has been used since
	ticks []int32 // by slot
	tree  []int64 // indexed by tick, from 1
	now   int
}

func newDistances() *distances {
	return &distances{store: newStore()}
}

// use records a use of key, whose size is that of its first use. It returns the key's slot, and its
// distance if it was used before.
func (d *distances) use(key uint64, size uint32) (s Slot, distance int64, reused bool) {
	if d.now+1 >= len(d.tree) {
		d.renumber()
	}
	s = d.store.find(key)
	if reused = s != None; reused {
		size = d.store.entries[s].size
		tick := int(d.ticks[s])
		distance = d.store.size - d.sumUpTo(tick-1)
		d.file(tick, -int64(size))
		d.slots[tick] = None
	} else {
		s = d.store.insert(key, size)
		d.ticks = extended(d.ticks, s)
	}
	d.now++
	d.ticks[s] = int32(d.now)
	d.file(d.now, int64(size))
	d.slots[d.now] = s
	return s, distance, reused
}

func (d *distances) sumUpTo(tick int) (sum int64) {
	for ; tick > 0; tick &= tick - 1 {
		sum += d.tree[tick]
	}
	return sum
}

func (d *distances) file(tick int, size int64) {
	for ; tick < len(d.tree); tick += tick & -tick {
		d.tree[tick] += size
	}
}

func (d *distances) renumber() {
	n := 2*d.store.len + 1024
	d.tree = slices.Grow(d.tree[:0], n)[:n]
	clear(d.tree)
	d.slots = slices.Grow(d.slots, n-len(d.slots))[:n]
	used := d.slots[1 : d.now+1]
	d.now = 0
	for _, s := range used {
		if s != None {
			d.now++
			d.ticks[s], d.slots[d.now] = int32(d.now), s
			d.tree[d.now] = int64(d.store.entries[s].size)
		}
	}
	for tick := 1; tick < n; tick++ {
		if parent := tick + tick&-tick; parent < n {
			d.tree[parent] += d.tree[tick]
		}
	}
}

// lruCurve stands in for LRU caches of many capacities. It is exact for a trace of reads in which a
// key keeps its size and fits every capacity.
type lruCurve struct {
	distances  *distances
	capacities []int64 // ascending
	byBytes    bool
	firstHits  []tally // by the smallest capacity that hits; the last is for none
}

func newLRUCurve(capacities []int64, byBytes bool) *lruCurve {
	return &lruCurve{newDistances(), capacities, byBytes, make([]tally, len(capacities)+1)}
}

func (c *lruCurve) serve(b batch, from, to int, hits []tally) {
	for i := from; i < to; i++ {
		r := &b.requests[i]
		size := uint32(1)
		if c.byBytes {
			size = r.Size
		}
		if _, distance, reused := c.distances.use(r.Key, size); reused {
			smallest, _ := slices.BinarySearch(c.capacities, distance)
			c.firstHits[smallest].add(r)
		}
	}
	var sum tally
	for i := range hits {
		sum = sum.plus(c.firstHits[i])
		hits[i] = sum
	}
}
