package policy

import (
	"math/bits"

	"github.com/winnow/winnow/internal/flat/list"
)

// queue is one segment's entries. It has a lane for each power of two of weight, so
// the entry that is least worth its room is at the end of one of them.
type queue struct {
	lanes    []lane // only the first, until weights differ
	occupied uint64 // a bit for each lane that has entries
	length   int
	cost     uint64
	limit    uint64 // probation has none: it takes what the others leave
}

// lane is entries of like weight, from the most to the least recently used.
type lane struct {
	list.List
	coldAge int // an entry of this age or more is in the colder half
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

// last returns the entry at the end of a segment, or none. It passes over the given slot.
func (p *Policy) last(seg segment, except Slot) Slot {
	q := &p.queues[seg]
	if q.occupied <= 1 {
		return p.back(&q.lanes[0], except)
	}
	last, least, leastWait := none, 1.0, 0.0
	for rest := q.occupied; rest != 0; rest &= rest - 1 {
		s := p.back(&q.lanes[bits.TrailingZeros64(rest)], except)
		if s == none {
			continue
		}
		if uses, wait := p.promise(seg, s); uses*leastWait < least*wait {
			last, least, leastWait = s, uses, wait
		}
	}
	return last
}

func (p *Policy) back(l *lane, except Slot) Slot {
	s := l.Back()
	if s == except && s != none {
		return p.nodes.Prev(s)
	}
	return s
}

// spill moves the window's excess to probation, so far as there is room for it.
// What remains has to pass the gate.
func (p *Policy) spill() {
	w := &p.queues[inWindow]
	// Where costs differ, a full cache is often a little under its capacity. That must
	// not open a way round the gate.
	gated := p.cost > p.capacity || p.full && p.has(CostAware)
	for i := 0; i < maxMoves && w.cost > w.limit; i++ {
		mainCost, mainLimit := p.cost-w.cost, p.capacity-w.limit
		if gated && mainCost > mainLimit {
			return
		}
		s := p.candidate(none)
		if gated && mainCost+p.costOf(s) > mainLimit {
			return
		}
		p.move(inProbation, s)
	}
}

// candidate returns the entry that is next to leave the window, or none.
func (p *Policy) candidate(except Slot) Slot {
	w := &p.queues[inWindow]
	if s := p.newest; s != except && p.segmentOf(s) == inWindow {
		if p.costOf(s) > w.limit || w.length == 1 {
			return s
		}
		if except == none {
			except = s
		}
	}
	return p.last(inWindow, except)
}

// demote moves the protected segment's excess to probation.
func (p *Policy) demote() {
	q := &p.queues[inProtected]
	for i := 0; i < maxMoves && q.cost > q.limit; i++ {
		p.move(inProbation, p.last(inProtected, none))
	}
}

func (p *Policy) move(to segment, s Slot) {
	e := p.entry(s)
	p.unlink(s, e)
	p.nodes.PushFront(p.enter(to, s, e), s)
}

// enter counts an entry into a segment, and returns the list to link it to.
func (p *Policy) enter(to segment, s Slot, e *entry) *list.List {
	q, i := &p.queues[to], p.laneIndex(s)
	if i >= len(q.lanes) {
		q.lanes = append(make([]lane, 0, maxLanes), q.lanes...)[:maxLanes]
	}
	e.setSegment(to)
	q.occupied |= 1 << i
	q.length++
	q.cost += p.costOf(s)
	return &q.lanes[i].List
}

// unlink takes an entry out of its segment, and returns its cost.
func (p *Policy) unlink(s Slot, e *entry) uint64 {
	q, i, cost := &p.queues[e.segment()], p.laneIndex(s), p.costOf(s)
	if p.nodes.Remove(&q.lanes[i].List, s); q.lanes[i].Len() == 0 {
		q.occupied &^= 1 << i
	}
	q.length--
	q.cost -= cost
	return cost
}

func (p *Policy) laneIndex(s Slot) int {
	if p.weights.uniform() {
		return 0
	}
	return p.weights.of(s).lane()
}

func (p *Policy) laneOf(s Slot, e *entry) *lane { return &p.queues[e.segment()].lanes[p.laneIndex(s)] }

func (p *Policy) segmentOf(s Slot) segment {
	if e := p.resident(s); e != nil {
		return e.segment()
	}
	return absent
}
