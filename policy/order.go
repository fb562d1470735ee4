package policy

import (
	"iter"
	"slices"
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
