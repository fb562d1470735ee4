package policy

import (
	"iter"
	"math/bits"
)

var hottestFirst = [...]segment{inProtected, inWindow, inProbation}

// The order goes segment by segment, and within each from the lane of most weight
// to that of least. A rank numbers the lanes of all segments in that order.
const ranks = len(hottestFirst) * maxLanes

func rankOf(seg segment, lane int) int {
	place := [...]int{inProtected: 0, inWindow: 1, inProbation: 2}[seg]
	return place*maxLanes + (maxLanes/2-1-lane)&(maxLanes-1)
}

// ranked returns the lane of a rank, or nil if it is empty.
func (p *Policy) ranked(rank int) *lane {
	q, i := &p.queues[hottestFirst[rank/maxLanes]], (maxLanes/2-1-rank)&(maxLanes-1)
	if q.occupied>>i&1 == 0 {
		return nil
	}
	return q.lane(i)
}

// each yields the lanes that have entries.
func (q *queue) each(yield func(*lane) bool) {
	for rest := q.occupied; rest != 0 && yield(q.lane(bits.TrailingZeros64(rest))); {
		rest &= rest - 1
	}
}

// Hottest yields the resident slots, from the one most worth keeping to the
// least. The policy must not change meanwhile.
func (p *Policy) Hottest() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for s, ok := p.firstFrom(0); ok && yield(s); {
			s, ok = p.Colder(s)
		}
	}
}

// Coldest is [Policy.Hottest] in reverse.
func (p *Policy) Coldest() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for rank := ranks - 1; rank >= 0; rank-- {
			l := p.ranked(rank)
			if l == nil {
				continue
			}
			for s := range p.nodes.Backward(&l.List) {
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
	if next = p.nodes.Next(s); next != none {
		return next, true
	}
	return p.firstFrom(rankOf(p.entry(s).segment(), p.laneIndex(s)) + 1)
}

func (p *Policy) firstFrom(rank int) (first Slot, ok bool) {
	for ; rank < ranks; rank++ {
		if l := p.ranked(rank); l != nil {
			return l.Front(), true
		}
	}
	return 0, false
}
