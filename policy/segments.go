package policy

import "github.com/winnow/winnow/internal/flat/list"

// queue is one segment's entries, from the most to the least recently used.
type queue struct {
	list.List
	cost    uint64
	limit   uint64 // probation has none: it takes what the others leave
	coldAge int    // an entry of this age or more is in the colder half
}

// maxMoves bounds the entries that one call moves between segments. After a
// limit has dropped, later calls catch up.
const maxMoves = 4

func (p *Policy) setLimits() {
	var limit uint64
	if p.has(AdmissionWindow) {
		limit = min(max(p.sizer.Share().Of(p.capacity), p.meanCost, 1), p.capacity)
	}
	p.queues[inWindow].limit = limit
	p.queues[inProtected].limit = p.protected.Of(p.capacity - limit)
}

// spill moves the window's excess to probation, so far as there is room for it.
// What remains has to pass the gate.
func (p *Policy) spill() {
	w := &p.queues[inWindow]
	for i := 0; i < maxMoves && w.cost > w.limit; i++ {
		s, mainCost := w.Back(), p.cost-w.cost
		if p.cost > p.capacity && mainCost+p.costOf(s) > p.capacity-w.limit {
			return
		}
		p.move(inProbation, s)
	}
}

// demote moves the protected segment's excess to probation.
func (p *Policy) demote() {
	q := &p.queues[inProtected]
	for i := 0; i < maxMoves && q.cost > q.limit; i++ {
		p.move(inProbation, q.Back())
	}
}

func (p *Policy) move(to segment, s Slot) {
	e := p.entry(s)
	p.unlink(s, e)
	p.pushFront(to, s, e)
}

func (p *Policy) pushFront(to segment, s Slot, e *entry) {
	q := &p.queues[to]
	e.setSegment(to)
	q.cost += p.costOf(s)
	p.nodes.PushFront(&q.List, s)
}

func (p *Policy) pushBack(to segment, s Slot, e *entry) {
	q := &p.queues[to]
	e.setSegment(to)
	q.cost += p.costOf(s)
	p.nodes.PushBack(&q.List, s)
}

// unlink takes an entry out of its segment, and returns its cost.
func (p *Policy) unlink(s Slot, e *entry) uint64 {
	q, cost := &p.queues[e.segment()], p.costOf(s)
	q.cost -= cost
	p.nodes.Remove(&q.List, s)
	return cost
}

func (p *Policy) costOf(s Slot) uint64 {
	if int(s) >= p.extraCost.Len() {
		return 1
	}
	return uint64(*p.extraCost.At(s) + 1)
}

// storeCost sets a slot's cost, and returns it as stored.
func (p *Policy) storeCost(s Slot, cost int64) uint64 {
	cost = max(cost, 0)
	if uint64(cost) != p.costOf(s) {
		p.extraCost.Grow(int(s) + 1)
		*p.extraCost.At(s) = cost - 1
	}
	return uint64(cost)
}
