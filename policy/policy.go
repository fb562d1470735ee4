// Package policy decides which entries a cache keeps. It is W-TinyLFU, with a
// window that sizes itself and a gate that weighs recency and cost as well as
// frequency. docs/policy.md gives the reason for each step.
//
//	                                 main space
//	Insert ─▶ window ─▶ gate ─▶ probation ◀─▶ protected
//	                     │          │
//	                  refused    evicted ─▶ sketch and history ◀─ Miss
//
// The policy holds no keys and no values: the caller numbers its entries with
// slots and gives a hash for each. It is deterministic, reads no clock, and
// allocates only to grow. It is not safe for concurrent use.
package policy

import (
	"cmp"
	"math"

	"github.com/winnow/winnow/internal/flat/list"
	"github.com/winnow/winnow/internal/flat/paged"
	"github.com/winnow/winnow/sketch"
	"github.com/winnow/winnow/window"
)

// Slot names an entry. The caller picks and reuses slots, and keeps them dense
// and below 1<<30: the policy's arrays grow to the highest one.
type Slot = uint32

const none = list.None

// Policy orders a cache's entries and picks its victims.
type Policy struct {
	nodes  list.Pool[entry]
	queues [4]queue // by segment
	length int
	newest Slot
	spared Slot // the entry written last, or none

	// Costs are unsigned inside, which leaves room to pass any capacity.
	capacity, cost uint64
	meanCost       uint64
	extraCost      paged.Array[int64] // cost-1, up to the last slot where that was not zero
	weights        weights
	trust          trust

	sketch   *sketch.Sketch
	history  history
	recent   recentMisses
	rewrites rewrites
	horizon  horizon
	handOffs handOffs
	sizedFor int          // entries that the sketch and the history have room for
	oneEntry window.Share // an entry's share of all entries

	sizer     *window.Sizer
	lent      window.Share // the part of the window that is a guess
	protected window.Share // of the main space
	without   Steps
	lru       bool

	clock
}

// New returns an empty policy.
func New(o Options) (*Policy, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	if o.LRU {
		o.Window, o.Without = 1, Refinements
	}
	p := &Policy{
		spared:    none,
		lru:       o.LRU,
		capacity:  uint64(o.Capacity),
		sketch:    sketch.New(0),
		sizer:     window.New(toShare(cmp.Or(o.Window, 0.01)), o.windowRules()),
		protected: toShare(cmp.Or(o.Protected, 0.8)),
		without:   o.Without,
	}
	p.sizeTables(0)
	p.Tick()
	return p, nil
}

// insert makes slot s resident. The caller puts it in a segment.
func (p *Policy) insert(s Slot, hash uint32, cost, price int64, frequency int) *entry {
	if int(s) >= p.nodes.Len() {
		p.nodes.Grow(int(s) + 1)
	}
	if p.length++; p.length > p.sizedFor {
		p.sizeTables(p.length)
	}
	stored := p.storeCost(s, cost, price)
	p.cost += stored
	e := p.entry(s)
	*e = entry{hash: hash, used: p.now & timeMask, gap: noGap}
	e.setCount(frequency, 0)
	p.horizon.add(p.now, 0, int64(stored))
	return e
}

// Remove forgets slot s, whose entry was deleted or has expired. It ignores a
// slot that is not resident.
func (p *Policy) Remove(s Slot) {
	if e := p.resident(s); e != nil {
		p.horizon.add(p.now, p.age(e), -int64(p.costOf(s)))
		p.remove(s, e, p.frequency(e))
	}
}

func (p *Policy) remove(s Slot, e *entry, frequency int) {
	p.sketch.Raise(e.hash, frequency)
	p.cost -= p.unlink(s, e)
	p.length--
	e.setSegment(absent)
}

// Resize sets the capacity, in constant time; call [Policy.Evict] next. A
// negative capacity counts as zero.
func (p *Policy) Resize(capacity int64) {
	p.capacity = uint64(max(capacity, 0))
	p.setLimits()
}

// Contains reports whether slot s is resident.
func (p *Policy) Contains(s Slot) bool { return p.resident(s) != nil }

// Hash returns the hash that slot s was last added with, even if it has left since.
func (p *Policy) Hash(s Slot) uint32 { return p.entry(s).hash }

// Len returns the number of resident entries.
func (p *Policy) Len() int { return p.length }

// Cost returns the sum of the resident entries' costs, or [math.MaxInt64] if that is less.
func (p *Policy) Cost() int64 { return int64(min(p.cost, math.MaxInt64)) }

// WindowCapacity returns the part of the capacity that the window has now. It is
// at least an entry's mean cost, so far as the capacity allows.
func (p *Policy) WindowCapacity() int64 { return int64(p.queues[inWindow].limit) }

func (p *Policy) has(step Steps) bool { return p.without&step == 0 }

// hasHindsight reports whether any step that needs the history is on.
func (p *Policy) hasHindsight() bool { return p.without&hindsight != hindsight }

func (p *Policy) entry(s Slot) *entry { return &p.nodes.At(s).Value }

// resident returns the entry in slot s, or nil.
func (p *Policy) resident(s Slot) *entry {
	if uint(s) < uint(p.nodes.Len()) {
		if e := p.entry(s); e.segment() != absent {
			return e
		}
	}
	return nil
}
