package policy

import "unsafe"

// Bytes returns the memory that the policy takes, to within a KiB, in constant time.
func (p *Policy) Bytes() int64 {
	const fixed = unsafe.Sizeof(*p) + unsafe.Sizeof(*p.sizer) + unsafe.Sizeof(*p.sketch)
	bytes := int64(fixed) + p.nodes.Bytes() + p.extraCost.Bytes() + p.weights.bits.Bytes() +
		p.sketch.Bytes() + p.history.buckets.Bytes() + int64(len(p.recent.cells))*int64(unsafe.Sizeof(miss{}))
	for i := range p.queues {
		if lanes := p.queues[i].others; lanes != nil {
			bytes += int64(unsafe.Sizeof(*lanes))
		}
	}
	return bytes
}

// sizeTables fits the sketch and the history to a number of entries.
func (p *Policy) sizeTables(entries int) {
	if p.sizedFor = entries; p.lru {
		entries = 0 // there is no gate to consult them
	}
	p.sketch.Grow(p.sketchFor(entries))
	p.history.resize(entries)
	p.recent.resize(entries)
}

// sketchFor gives a small cache up to five times its share of sketch, which buys a
// little accuracy for at most 114 KiB.
func (p *Policy) sketchFor(entries int) int {
	extra := min(entries, 1<<14)
	if p.has(Refinements) { // the published policies keep their figures
		extra = max(extra, 4*min(entries, 1<<9))
	}
	return entries + extra
}

// Move gives all that is known of slot from to slot to, which must be lower and not
// resident. With [Policy.Trim], it lets a cache that has shrunk give memory back.
func (p *Policy) Move(from, to Slot) {
	e := p.entry(from)
	if *p.entry(to) = *e; e.segment() != absent {
		p.nodes.Replace(&p.laneOf(from, e).List, from, to)
		e.setSegment(absent)
	}
	p.setCost(to, p.costOf(from))
	p.weights.set(to, p.weights.of(from))
	if p.newest == from {
		p.newest = to
	}
	if p.spared == from {
		p.spared = to
	}
}

// Trim frees the memory of all slots from the given one up, of which none may be
// resident, and fits the sketch and the history to the slots that are left. It
// copies a few hundred KiB at most.
func (p *Policy) Trim(slots int) {
	p.nodes.Shrink(slots)
	p.extraCost.Shrink(slots)
	p.weights.bits.Shrink(slots)
	if slots < p.sizedFor {
		p.sizeTables(slots)
	}
	p.sketch.Shrink(p.sketchFor(slots))
}
