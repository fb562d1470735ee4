// Package policy decides which entries a cache keeps. It is W-TinyLFU with a
// window that sizes itself. It is single-threaded and deterministic, reads no
// clock, and knows entries only by slot number and hash.
package policy

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/winnow/winnow/internal/list"
	"github.com/winnow/winnow/internal/paged"
	"github.com/winnow/winnow/sketch"
	"github.com/winnow/winnow/window"
)

// Slot names an entry. The caller picks and reuses slots, and keeps them dense
// and below 1<<30: the policy's arrays grow to the highest one.
type Slot = uint32

// Epoch is the policy's coarse time. It wraps around, and is never zero.
type Epoch uint16

// Victim is an entry that [Policy.Evict] removed.
type Victim struct {
	Slot    Slot
	Hash    uint32
	Refused bool // turned away by the admission gate
}

type queue struct {
	list.List
	cost, limit uint64
}

// Policy orders a cache's entries and picks its victims.
type Policy struct {
	entries   list.Pool[entry]
	extraCost paged.Array[int64]
	queues    [4]queue
	capacity  uint64
	cost      uint64
	length    int

	sketch    *sketch.Sketch
	history   history
	sizer     *window.Sizer
	protected window.Share
	without   Steps

	now        uint64
	epoch      Epoch
	untilEpoch int
	untilCheck int
	counted    int
	agedAt     [4]uint64
	step       window.Share
}

// New returns an empty policy.
func New(c Config) (*Policy, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	p := &Policy{
		sketch:    sketch.New(0),
		sizer:     window.New(window.Share(cmp.Or(c.Window, 0.01) * float64(window.Whole))),
		protected: window.Share(cmp.Or(c.Protected, 0.8) * float64(window.Whole)),
		without:   c.Without,
	}
	p.Tick()
	p.Resize(c.Capacity)
	return p, nil
}

func (p *Policy) has(s Steps) bool { return p.without&s == 0 }

func (p *Policy) entry(s Slot) *entry { return &p.entries.At(s).Value }

// Add records a miss whose entry was stored in slot s. The hash must be well
// mixed and the cost not negative. Call [Policy.Evict] afterwards.
func (p *Policy) Add(s Slot, hash uint32, cost int64) {
	if int(s) >= p.entries.Len() {
		p.entries.Grow(int(s) + 1)
	}
	p.Remove(s)
	e := p.entry(s)
	*e = entry{hash: hash, used: uint16(p.now), gap: unknownGap}
	e.setCounts(min(p.sketch.Estimate(hash)+1, sketch.Max), 0)
	p.counted++
	if refused, distance, age, ok := p.history.take(hash, uint16(p.now)); ok {
		e.gap = uint8(min(age, unknownGap))
		step := p.step
		if !p.has(NearMisses) {
			step = 0
		}
		if p.has(NearMisses) || p.has(FarMisses) {
			p.sizer.Returned(refused, distance, step)
			p.setLimits()
		}
	}
	p.storeCost(s, cost)
	p.length++
	p.cost += uint64(cost)
	if uint64(cost) > p.queues[inWindow].limit {
		p.pushBack(inWindow, s)
	} else {
		p.push(inWindow, s)
	}
	p.spill()
	p.untilCheck--
	if p.untilEpoch--; p.untilEpoch <= 0 {
		p.Tick()
	}
}

// Hit records a use of slot s. It ignores a slot that is not resident.
func (p *Policy) Hit(s Slot) {
	if !p.Contains(s) {
		return
	}
	e := p.entry(s)
	age := int(p.age(e))
	frequency, quiet := p.frequency(e), e.quiet()+age
	counts := quiet >= 3 || !p.has(Bursts)
	if counts {
		frequency, quiet = min(frequency+1, sketch.Max), 0
		p.counted++
	}
	e.setCounts(frequency, quiet)
	e.used, e.gap = uint16(p.now), uint8(min(int(e.gap)+age, unknownGap))

	from := e.segment()
	p.unlink(s)
	if from == inWindow {
		p.sizer.WindowHit(window.Share(age) * (window.Whole / 50))
		p.push(inWindow, s)
		return
	}
	p.sizer.MainHit(from == inProbation, counts)
	p.push(inProtected, s)
	p.demote()
}

const maxMoves = 4

func (p *Policy) demote() {
	q := &p.queues[inProtected]
	for i := 0; i < maxMoves && q.cost > q.limit; i++ {
		s := q.Back()
		p.unlink(s)
		p.push(inProbation, s)
	}
}

func (p *Policy) spill() {
	w := &p.queues[inWindow]
	for i := 0; i < maxMoves && w.cost > w.limit; i++ {
		s := w.Back()
		if p.cost > p.capacity && p.cost-w.cost+p.costOf(s) > p.capacity-w.limit {
			return
		}
		p.unlink(s)
		p.push(inProbation, s)
	}
}

// Evict removes and returns one entry if the policy is over its capacity.
func (p *Policy) Evict() (v Victim, ok bool) {
	if p.cost <= p.capacity {
		return Victim{}, false
	}
	p.demote()
	s := p.queues[inProbation].Back()
	if s == list.None {
		s = p.queues[inProtected].Back()
	}
	refused := false
	if w := &p.queues[inWindow]; w.cost > w.limit {
		if c := w.Back(); s == list.None || p.costOf(c) > p.capacity || !p.admits(p.entry(c), p.entry(s)) {
			s, refused = c, true
		}
	}
	e := p.entry(s)
	p.history.add(e.hash, refused, p.step, uint16(p.now), p.age(e))
	p.Remove(s)
	if !refused {
		p.spill()
	}
	return Victim{Slot: s, Hash: e.hash, Refused: refused}, true
}

func (p *Policy) admits(candidate, victim *entry) bool {
	lead := p.frequency(candidate) - p.frequency(victim)
	if !p.has(Recency) {
		return lead > 0
	}
	return lead > 1 || candidate.gap != unknownGap && int(p.age(candidate))+int(candidate.gap) < int(p.age(victim))
}

// Remove forgets slot s. It ignores a slot that is not resident.
func (p *Policy) Remove(s Slot) {
	if !p.Contains(s) {
		return
	}
	e := p.entry(s)
	p.sketch.Raise(e.hash, p.frequency(e))
	p.unlink(s)
	e.setSegment(absent)
	p.length--
	p.cost -= p.costOf(s)
}

// SetCost changes the cost of slot s. It ignores a slot that is not resident.
func (p *Policy) SetCost(s Slot, cost int64) {
	if !p.Contains(s) {
		return
	}
	change := uint64(cost) - p.costOf(s)
	p.storeCost(s, cost)
	p.cost += change
	p.queues[p.entry(s).segment()].cost += change
	if uint64(cost) > p.capacity {
		p.unlink(s)
		p.pushBack(inWindow, s)
	}
}

// Resize sets the capacity. Call [Policy.Evict] afterwards.
func (p *Policy) Resize(capacity int64) {
	p.capacity = uint64(max(capacity, 0))
	p.setLimits()
}

func (p *Policy) setLimits() {
	w := uint64(0)
	if p.has(AdmissionWindow) {
		w = min(max(portion(p.capacity, p.sizer.Share()), 1), p.capacity)
	}
	p.queues[inWindow].limit = w
	p.queues[inProtected].limit = portion(p.capacity-w, p.protected)
}

func portion(n uint64, share window.Share) uint64 {
	hi, lo := bits.Mul64(n, uint64(share))
	return hi<<32 | lo>>32
}

// Tick starts a new epoch.
func (p *Policy) Tick() {
	n := max(p.length, 1)
	if p.counted >= 20*n {
		p.counted = 0
		p.sketch.Age()
		copy(p.agedAt[1:], p.agedAt[:])
		p.agedAt[0] = p.now + 1
	}
	p.now++
	p.epoch = p.epoch%math.MaxUint16 + 1
	p.untilEpoch = (n + 25) / 50
	p.step = window.Whole / window.Share(n)
	p.sketch.Grow(n)
	p.history.fit(n)
	if p.untilCheck <= 0 && p.has(FarMisses) {
		p.untilCheck = n
		if p.history.gone != [2]window.Share{} {
			p.sizer.Review(n, p.queues[inProbation].Len())
			p.setLimits()
		}
	}
}

func (p *Policy) age(e *entry) uint16 { return uint16(p.now) - e.used }

func (p *Policy) frequency(e *entry) int {
	f, age := e.frequency(), uint64(p.age(e))
	for _, at := range &p.agedAt {
		if p.now-at >= age {
			break
		}
		f >>= 1
	}
	return f
}

func (p *Policy) costOf(s Slot) uint64 {
	if int(s) >= p.extraCost.Len() {
		return 1
	}
	return uint64(*p.extraCost.At(s) + 1)
}

func (p *Policy) storeCost(s Slot, cost int64) {
	if uint64(cost) != p.costOf(s) {
		p.extraCost.Grow(int(s) + 1)
		*p.extraCost.At(s) = cost - 1
	}
}

func (p *Policy) push(to segment, s Slot) {
	p.entry(s).setSegment(to)
	p.queues[to].cost += p.costOf(s)
	p.entries.PushFront(&p.queues[to].List, s)
}

func (p *Policy) pushBack(to segment, s Slot) {
	p.entry(s).setSegment(to)
	p.queues[to].cost += p.costOf(s)
	p.entries.PushBack(&p.queues[to].List, s)
}

func (p *Policy) unlink(s Slot) {
	q := &p.queues[p.entry(s).segment()]
	q.cost -= p.costOf(s)
	p.entries.Remove(&q.List, s)
}

// Contains reports whether slot s is resident.
func (p *Policy) Contains(s Slot) bool {
	return uint(s) < uint(p.entries.Len()) && p.entry(s).segment() != absent
}

// Hash returns the hash that slot s was last added with.
func (p *Policy) Hash(s Slot) uint32 { return p.entry(s).hash }

// Epoch returns the present epoch.
func (p *Policy) Epoch() Epoch { return p.epoch }

// Len returns the number of resident entries.
func (p *Policy) Len() int { return p.length }

// Cost returns the sum of the resident entries' costs.
func (p *Policy) Cost() int64 { return int64(min(p.cost, math.MaxInt64)) }

// WindowCapacity returns the part of the capacity that the window has now.
func (p *Policy) WindowCapacity() int64 { return int64(p.queues[inWindow].limit) }
