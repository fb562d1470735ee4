package policy

import (
	"iter"
	"slices"

	"github.com/winnow/winnow/internal/flat/list"
)

var hottestFirst = [...]segment{inProtected, inWindow, inProbation}

// Hottest yields the resident slots, from the one most worth keeping to the
// least. The policy must not change meanwhile.
func (p *Policy) Hottest() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for _, seg := range hottestFirst {
			for s := range p.nodes.Forward(&p.queues[seg].List) {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// Coldest is [Policy.Hottest] in reverse.
func (p *Policy) Coldest() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for _, seg := range slices.Backward(hottestFirst[:]) {
			for s := range p.nodes.Backward(&p.queues[seg].List) {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// Colder returns the slot that follows s, which must be resident, in the order of
// [Policy.Hottest]. It lets a caller go through that order a part at a time.
func (p *Policy) Colder(s Slot) (next Slot, ok bool) {
	if next = p.nodes.Next(s); next != list.None {
		return next, true
	}
	for _, seg := range hottestFirst[slices.Index(hottestFirst[:], p.entry(s).segment())+1:] {
		if next = p.queues[seg].Front(); next != list.None {
			return next, true
		}
	}
	return 0, false
}
