// Package index maps hashes to the places of items, in one array without pointers.
//
// It probes linearly, and a removal shifts its neighbours back, so there are no
// tombstones. A cell holds the whole hash, so the array can be resized without a
// look at the items. Homes rise with hashes, which lets it have any length, and lets
// a walk by hash survive a resize.
package index

import (
	"iter"
	"math"
	"slices"

	"github.com/winnow/winnow/bytecache/internal/slab"
	"github.com/winnow/winnow/internal/cpu/prefetch"
)

const (
	minCells = 16
	// In percent. At 70, a lookup that fails still reads only about six cells.
	maxLoad, loadAfterResize = 70, 48
	cellBytes                = 8
)

// Index may hold several places for a hash. Call Fit before anything else. Its methods
// that change nothing are safe for concurrent use.
type Index struct {
	cells []cell
}

type cell struct {
	hash  uint32
	place slab.Place // zero in an empty cell
}

// Probe is a position in the search for a hash. A change to the index ends it.
type Probe int

// Bytes returns the memory that the index takes.
func (x *Index) Bytes() int64 { return int64(len(x.cells)) * cellBytes }

// Holds reports whether there is room for so many places.
func (x *Index) Holds(places int) bool { return places*100 <= len(x.cells)*maxLoad }

// Fit resizes the index for so many places, with room to grow.
func (x *Index) Fit(places int) {
	old := x.cells
	x.cells = slices.Grow([]cell(nil), max(places*100/loadAfterResize, minCells))
	x.cells = x.cells[:cap(x.cells)] // what the allocator rounded up to
	for _, c := range old {
		if c.place != 0 {
			x.Add(c.hash, c.place)
		}
	}
}

// Home returns where the search for a hash begins.
func (x *Index) Home(hash uint32) Probe { return Probe(uint64(hash) * uint64(len(x.cells)) >> 32) }

// Prefetch starts to fetch the home of a hash, and the line after it, into which a change often runs.
func (x *Index) Prefetch(hash uint32) {
	home := int(x.Home(hash))
	prefetch.ForWrite(&x.cells[home])
	prefetch.ForWrite(&x.cells[min(home+64/cellBytes, len(x.cells)-1)])
}

func (x *Index) after(p Probe) Probe {
	if p++; int(p) == len(x.cells) {
		return 0
	}
	return p
}

// Next returns the next place that has the hash, and where to search on. The place is
// zero if there are no more.
func (x *Index) Next(hash uint32, from Probe) (slab.Place, Probe) {
	for {
		c := x.cells[from]
		if from = x.after(from); c.hash == hash || c.place == 0 {
			return c.place, from
		}
	}
}

// Add records a place, for which there must be room.
func (x *Index) Add(hash uint32, place slab.Place) { x.cells[x.find(hash, 0)] = cell{hash, place} }

// Move records that an item has another place.
func (x *Index) Move(hash uint32, from, to slab.Place) { x.cells[x.find(hash, from)].place = to }

// Remove forgets a place, which must be there.
func (x *Index) Remove(hash uint32, place slab.Place) {
	gap := x.find(hash, place)
	for p := x.after(gap); x.cells[p].place != 0; p = x.after(p) {
		// A cell fills the gap unless its home lies after the gap. Unsigned distances
		// keep their order across the end of the array.
		if uint(p-x.Home(x.cells[p].hash)) >= uint(p-gap) {
			x.cells[gap], gap = x.cells[p], p
		}
	}
	x.cells[gap] = cell{}
}

func (x *Index) find(hash uint32, place slab.Place) Probe {
	p := x.Home(hash)
	for x.cells[p].place != place {
		p = x.after(p)
	}
	return p
}

// Stretch returns the last hash of a range from first that covers about so many cells.
func (x *Index) Stretch(first uint32, cells int) (last uint32) {
	return uint32(min(uint64(first)+uint64(cells)<<32/uint64(len(x.cells)), math.MaxUint32))
}

// Between yields the places whose hashes are from first to last.
func (x *Index) Between(first, last uint32) iter.Seq[slab.Place] {
	return func(yield func(slab.Place) bool) {
		p, homes := x.Home(first), int(x.Home(last)-x.Home(first))
		for range x.cells {
			c := x.cells[p]
			if c.place == 0 && homes <= 0 || c.place != 0 && first <= c.hash && c.hash <= last && !yield(c.place) {
				return
			}
			p, homes = x.after(p), homes-1
		}
	}
}
