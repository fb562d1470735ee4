package bytecache

import (
	"time"

	"github.com/winnow/winnow/bytecache/internal/index"
	"github.com/winnow/winnow/bytecache/internal/slab"
	"github.com/winnow/winnow/policy"
)

// items is what a shard has cached: the entries' bytes, and an index of them by hash.
type items struct {
	index index.Index
	store slab.Store
}

// found is a stored entry. It is good until the items change.
type found struct {
	*header
	place    slab.Place
	deadline time.Duration
	rest     slab.Cursor // at the value after find, and at the key after open
}

// open fills f with the entry at a place.
func (t *items) open(f *found, place slab.Place) {
	f.place, f.rest = place, t.store.Open(place)
	f.rest.Prefetch(t.store.Size(place))
	f.header = headerAt(&f.rest)
	f.deadline = f.header.deadline(&f.rest)
}

// find fills f with a key's entry, if there is one.
func (t *items) find(f *found, key string, hash uint32) bool {
	for place, probe := t.index.Next(hash, t.index.Home(hash)); place != 0; place, probe = t.index.Next(hash, probe) {
		if t.open(f, place); int(f.keyBytes) == len(key) && f.rest.Match(key) {
			return true
		}
	}
	return false
}

// findSlot is find for the policy and the wheel, which know an entry by its slot.
func (t *items) findSlot(f *found, slot policy.Slot, hash uint32) {
	for place, probe := t.index.Next(hash, t.index.Home(hash)); ; place, probe = t.index.Next(hash, probe) {
		if t.open(f, place); f.slot == slot {
			return
		}
	}
}

// prefetch starts to fetch the first entry that has a hash.
func (t *items) prefetch(hash uint32) {
	if place, _ := t.index.Next(hash, t.index.Home(hash)); place != 0 {
		c := t.store.Open(place)
		c.Prefetch(t.store.Size(place))
	}
}

// add stores a new entry at an unused place. The index must have room.
func (t *items) add(d *draft, place slab.Place, slot policy.Slot) {
	t.index.Add(d.hash, place)
	h := d.write(t.store.Open(place))
	h.slot, h.written = slot, 0
	h.read.Store(0)
}

// free gives up a place that is out of the index. Another entry may move there, whose hash
// the policy knows.
func (t *items) free(place slab.Place, p *policy.Policy) {
	if from := t.store.Remove(place); from != place {
		moved := t.store.Open(place)
		t.index.Move(p.Hash(headerAt(&moved).slot), from, place)
	}
}
