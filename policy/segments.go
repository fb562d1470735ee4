package policy

import (
	"math"
	"math/bits"

	"github.com/winnow/winnow/internal/flat/list"
)

// queue is one segment's entries. It has a lane for each power of two of weight, so
// the entry that is least worth its room is at the end of one of them.
type queue struct {
	lanes    []lane // only the first, until weights differ
	occupied uint64 // a bit for each lane that has entries
	scored   uint64 // a bit for each lane whose promise is up to date
	length   int
	cost     uint64
	limit    uint64 // probation has none: it takes what the others leave
}

// lane is entries of like weight, from the most to the least recently used.
type lane struct {
	list.List
	promise float32 // of its last entry
	coldAge int32   // an entry of this age or more is in the colder half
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
	if q := &p.queues[seg]; q.occupied <= 1 {
		return p.back(&q.lanes[0], except)
	}
	return p.leastPromising(seg, except)
}

func (p *Policy) leastPromising(seg segment, except Slot) Slot {
	q := &p.queues[seg]
	for stale := q.occupied &^ q.scored; stale != 0; stale &= stale - 1 {
		l := &q.lanes[bits.TrailingZeros64(stale)]
		l.promise = p.promise(seg, l.Back())
	}
	q.scored = q.occupied
	best := q.least(q.occupied)
	s := q.lanes[best].Back()
	if s != except {
		return s
	}
	s = p.nodes.Prev(s)
	if others := q.occupied &^ (1 << best); others != 0 {
		if l := &q.lanes[q.least(others)]; s == none || l.promise < p.promise(seg, s) {
			return l.Back()
		}
	}
	return s
}

// least returns the lane that promises least, of some that are scored. Positive floats
// order as their bits do, which spares the loop a branch that could not be predicted.
func (q *queue) least(lanes uint64) int {
	least := uint64(math.MaxUint64)
	for ; lanes != 0; lanes &= lanes - 1 {
		i := bits.TrailingZeros64(lanes)
		least = min(least, uint64(math.Float32bits(q.lanes[i].promise))*maxLanes+uint64(i))
	}
	return int(least % maxLanes)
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

func (p *Policy) pushBack(to segment, s Slot, e *entry) {
	p.nodes.PushBack(p.enter(to, s, e), s)
	p.queues[to].scored &^= 1 << p.laneIndex(s)
}

// enter counts an entry into a segment, and returns the list to link it to.
func (p *Policy) enter(to segment, s Slot, e *entry) *list.List {
	q, i := &p.queues[to], p.laneIndex(s)
	if i >= len(q.lanes) {
		q.lanes = append(make([]lane, 0, maxLanes), q.lanes...)[:maxLanes]
	}
	e.setSegment(to)
	if q.lanes[i].Len() == 0 {
		q.occupied |= 1 << i
		q.scored &^= 1 << i
	}
	q.length++
	q.cost += p.costOf(s)
	return &q.lanes[i].List
}

// unlink takes an entry out of its segment, and returns its cost.
func (p *Policy) unlink(s Slot, e *entry) uint64 {
	q, i, cost := &p.queues[e.segment()], p.laneIndex(s), p.costOf(s)
	if q.lanes[i].Back() == s {
		q.scored &^= 1 << i
	}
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
