package policy

import "github.com/winnow/winnow/window"

func (p *Policy) costOf(s Slot) uint64 {
	if int(s) >= p.extraCost.Len() {
		return 1
	}
	return uint64(*p.extraCost.At(s) + 1)
}

func (p *Policy) setCost(s Slot, cost uint64) {
	if cost != p.costOf(s) {
		p.extraCost.Grow(int(s) + 1)
		*p.extraCost.At(s) = int64(cost) - 1
	}
}

// storeCost sets the cost and the weight of a slot that is in no segment, and
// returns the cost as stored.
func (p *Policy) storeCost(s Slot, cost, price int64) uint64 {
	cost = max(cost, 0)
	p.setCost(s, uint64(cost))
	if p.has(CostAware) {
		p.weights.set(s, p.weights.relative(cost, price))
	}
	return uint64(cost)
}

// partOf returns the part of the capacity that a slot takes.
func (p *Policy) partOf(s Slot) window.Share {
	return toShare(float64(min(p.costOf(s), p.capacity)) / float64(max(p.capacity, 1)))
}

// partOfFull is partOf for a full cache, where it can often save the division.
func (p *Policy) partOfFull(s Slot) window.Share {
	if p.extraCost.Len() == 0 {
		return p.oneEntry
	}
	return p.partOf(s)
}
