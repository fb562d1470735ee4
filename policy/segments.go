package policy

import (
	"math"
	"math/bits"

	"github.com/winnow/winnow/internal/flat/list"
)

// queue is one segment's entries. It has a lane for each power of two of weight, so
// the entry that is least worth its room is at the end of one of them.
type queue struct {
	first    lane
	others   *lanes // nil until weights differ
	occupied uint64 // a bit for each lane that has entries
	scored   uint64 // a bit for each lane whose promise is up to date
	best     int    // the lane that promises least, if all are scored
	length   int
	cost     uint64
	limit    uint64 // probation has none: it takes what the others leave
}

// lane is entries of like weight, from the most to the least recently used.
type lane struct {
	list.List
	coldAge int32 // an entry of this age or more is in the colder half
}

type lanes struct {
	byWeight [maxLanes]lane // but for the first
	scores   [maxLanes]score
}

// score is the promise of a lane's last entry, with the lane's number in place of the
// lowest bits. Positive floats order as their bits do, so the least score names its lane.
type score uint32

func scoreOf(promise float32, lane int) score {
	return score(math.Float32bits(promise))&^(maxLanes-1) | score(lane)
}

func (s score) lane() int { return int(s % maxLanes) }

// least returns the least score of some lanes, with no branch that could not be predicted.
func (l *lanes) least(of uint64) score {
	least := score(math.MaxUint32)
	for ; of != 0; of &= of - 1 {
		least = min(least, l.scores[bits.TrailingZeros64(of)&(maxLanes-1)])
	}
	return least
}

func (q *queue) lane(i int) *lane {
	if i == 0 {
		return &q.first
	}
	return &q.others.byWeight[i&(maxLanes-1)]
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
	if s := q.first.Back(); q.occupied <= 1 && s != except {
		return s
	}
	return p.leastPromising(seg, except)
}

func (p *Policy) leastPromising(seg segment, except Slot) Slot {
	q := &p.queues[seg]
	if q.occupied == 0 {
		return none
	}
	if q.others == nil {
		return p.nodes.Prev(except)
	}
	if q.scored != q.occupied {
		for stale := q.occupied &^ q.scored; stale != 0; stale &= stale - 1 {
			i := bits.TrailingZeros64(stale) & (maxLanes - 1)
			q.others.scores[i] = scoreOf(p.promise(seg, q.lane(i).Back()), i)
		}
		q.scored, q.best = q.occupied, q.others.least(q.occupied).lane()
	}
	s := q.lane(q.best).Back()
	if s != except {
		return s
	}
	s = p.nodes.Prev(s)
	if others := q.occupied &^ (1 << q.best); others != 0 {
		if next := q.others.least(others); s == none || next < scoreOf(p.promise(seg, s), 0) {
			return q.lane(next.lane()).Back()
		}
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
		if gated && mainCost >= mainLimit && (mainCost > mainLimit || p.extraCost.Len() == 0) {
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
	if s := w.first.Back(); w.occupied == 1 && s != except {
		return s // in one lane, the order already has the rules below
	}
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
	if i != 0 && q.others == nil {
		// All at once, so that only a write makes the policy larger.
		p.queues[inWindow].others, p.queues[inProbation].others, p.queues[inProtected].others = new(lanes), new(lanes), new(lanes)
	}
	l := q.lane(i)
	if bit := uint64(1) << (i & (maxLanes - 1)); l.Len() == 0 {
		q.occupied, q.scored = q.occupied|bit, q.scored&^bit
	}
	e.setSegment(to)
	q.length++
	q.cost += p.costOf(s)
	return &l.List
}

// unlink takes an entry out of its segment, and returns its cost.
func (p *Policy) unlink(s Slot, e *entry) uint64 {
	q, i, cost := &p.queues[e.segment()], p.laneIndex(s), p.costOf(s)
	l, bit := q.lane(i), uint64(1)<<(i&(maxLanes-1))
	if l.Back() == s {
		q.scored &^= bit
	}
	if p.nodes.Remove(&l.List, s); l.Len() == 0 {
		// The bit in scored keeps the two unequal, so that the best lane is sought again.
		q.occupied, q.scored = q.occupied&^bit, q.scored|bit
	}
	q.length--
	q.cost -= cost
	return cost
}

func (p *Policy) laneIndex(s Slot) int { return p.weights.of(s).lane() }

func (p *Policy) laneOf(s Slot, e *entry) *lane { return p.queues[e.segment()].lane(p.laneIndex(s)) }

func (p *Policy) segmentOf(s Slot) segment {
	if e := p.resident(s); e != nil {
		return e.segment()
	}
	return absent
}
