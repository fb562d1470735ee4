package policy

import "github.com/winnow/winnow/window"

// State is what is worth saving of an entry for a warm restart. It is a stored
// format: the low two bits are the segment (1 window, 2 probation, 3 protected),
// the high four the frequency, and the others zero. Restore accepts any value.
type State uint8

// State returns the state of slot s, which must be resident.
func (p *Policy) State(s Slot) State {
	e := p.entry(s)
	return State(p.frequency(e)<<4) | State(e.segment())
}

// Restore adds a saved entry behind the others of its segment, so call it in the
// order of [Policy.Hottest]. If the entry does not fit in the capacity, Restore
// changes nothing and returns false: it never calls for an eviction.
func (p *Policy) Restore(s Slot, hash uint32, cost int64, state State) bool {
	return p.RestoreWithPrice(s, hash, cost, 1, state)
}

// RestoreWithPrice is [Policy.Restore] with a price, as [Policy.Insert] takes.
func (p *Policy) RestoreWithPrice(s Slot, hash uint32, cost, price int64, state State) bool {
	if p.Contains(s) || p.cost > p.capacity || uint64(max(cost, 0)) > p.capacity-p.cost {
		return false
	}
	e := p.insert(s, hash, cost, price, int(state>>4))
	to := segment(state & 3)
	if p.lru {
		to = inWindow
	} else if q := &p.queues[to]; to == absent || q.cost+p.costOf(s) > q.limit {
		to = inProbation
	}
	p.pushBack(to, s, e)
	return true
}

// WindowShare returns the window's share of the capacity, from 0 to 1.
func (p *Policy) WindowShare() float64 { return float64(p.sizer.Share()) / float64(window.Whole) }

// SetWindowShare moves the window to a share that [Policy.WindowShare] returned.
// Call it before [Policy.Restore]. It ignores a value that is not from 0 to 1.
func (p *Policy) SetWindowShare(share float64) {
	if isShare(share) && !p.lru {
		p.sizer.SetShare(toShare(share))
		p.lent = 0
		p.setLimits()
	}
}
