package policy

// horizon works out the age past which LRU would have dropped a key. It keeps the
// costs of the keys, resident or not, by the epoch of their last use.
type horizon struct {
	costs  [maxHorizon + 1]int64
	epochs int
}

// A turnover brings as many keys as LRU holds, so the horizon is seldom longer.
const maxHorizon = 63

// add counts a key of some age in, or with a negative cost out.
func (h *horizon) add(now uint16, age int, cost int64) {
	if age <= maxHorizon {
		h.costs[(now-uint16(age))&maxHorizon] += cost
	}
}

func (h *horizon) startEpoch(now uint16) { h.costs[now&maxHorizon] = 0 }

func (h *horizon) measure(now uint16, capacity uint64) {
	h.epochs = 0
	for room := int64(capacity); room > 0 && h.epochs < maxHorizon; {
		h.epochs++
		room -= max(h.costs[(now-uint16(h.epochs))&maxHorizon], 0)
	}
}

// touch sets the last use of the entry in slot s to now.
func (p *Policy) touch(s Slot, e *entry, run streak) {
	if age := p.age(e); age > 0 && p.hasHindsight() {
		cost := int64(p.costOf(s))
		p.horizon.add(p.now, age, -cost)
		p.horizon.add(p.now, 0, cost)
	}
	e.setUsed(p.now, run)
	if !p.weights.uniform() && p.laneOf(s, e).Back() == s {
		p.queues[e.segment()].scored &^= 1 << p.laneIndex(s)
	}
}
