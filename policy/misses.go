package policy

import "math/bits"

// recentMisses holds each miss back from the sketch until another needs its cell.
// So callers who miss a key together count once, and a write can tell that it
// fills a miss.
type recentMisses struct {
	cells []miss // a power of two of them, by hash

	// credit is how many unfilled misses the sketch will take. New entries earn
	// it. Reads of keys that do not exist would otherwise drown those that do.
	credit int
}

// miss has no more than four fields, which the compiler keeps in registers.
type miss struct {
	hash uint32
	at   uint16
	seen uint8 // the sketch's estimate at the time
	of   missed
}

// missed is what the history knew of a missed key.
type missed uint8

const (
	nobody missed = iota // the cell is free
	stranger
	departed
)

const (
	minRecentMisses, maxRecentMisses = 16, 1024
	entriesPerRecentMiss             = 16
	creditPerArrival                 = 2
)

// resize forgets the misses if the number of cells changes.
func (r *recentMisses) resize(entries int) {
	n := min(max(1<<bits.Len(uint(entries/entriesPerRecentMiss)), minRecentMisses), maxRecentMisses)
	if n != len(r.cells) {
		r.cells = make([]miss, n)
	}
}

func (r *recentMisses) cell(hash uint32) *miss { return &r.cells[int(hash>>8)&(len(r.cells)-1)] }

// add notes a miss, and returns an earlier one that is now the sketch's to count.
func (r *recentMisses) add(m miss) (unfilled uint32, ok bool) {
	cell := r.cell(m.hash)
	again := cell.of != nobody && cell.hash == m.hash
	if again && m.at-cell.at < burstEpochs {
		return 0, false
	}
	if unfilled, ok = cell.hash, cell.of != nobody && r.credit > 0; ok {
		r.credit--
	}
	if ok && again {
		m.seen++
	}
	*cell = m
	return unfilled, ok
}

// claim is for a new entry in a cache of so many. It returns the key's recent miss, or the
// zero one, and frees its cell.
func (r *recentMisses) claim(hash uint32, entries int) (m miss) {
	r.credit = min(r.credit+creditPerArrival, entries+minRecentMisses)
	if cell := r.cell(hash); cell.hash == hash {
		m, cell.of = *cell, nobody
	}
	return m
}
