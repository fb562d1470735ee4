package policy

import "github.com/winnow/winnow/sketch"

// A written entry is spared until the next write, if the capacity is at least
// this many times its cost.
const sparedShare = 5

// Add records a miss whose entry was stored in slot s, in place of any entry
// there. The hash must be well mixed, and seeded if strangers choose the keys.
// A negative cost counts as zero.
//
// Add is for a caller whose every new entry answers a miss. Any other calls
// [Policy.Miss] and [Policy.Insert].
//
// Add may leave the policy over its capacity, so call [Policy.Evict] next. Except
// without [AdmissionWindow], the new entry survives those evictions if its cost
// is at most [Policy.WindowCapacity]. The sum of costs must stay below 1<<64.
func (p *Policy) Add(s Slot, hash uint32, cost int64) {
	p.spared = none
	p.arrive(s, hash, cost, 1, true)
}

// Insert is [Policy.Add] for a write, which it does not take for a read. Except
// without [AdmissionWindow], the new entry also survives the evictions that follow
// if its cost is at most a fifth of the capacity.
//
// The price is what a miss on the entry costs the caller, in any unit, and the
// policy aims at the least sum of prices. So give 1 for the fewest misses, the cost
// for the least missed cost, or the load time for the least work at the origin. A
// price under 1 counts as 1, which is also the price of an entry from Add.
func (p *Policy) Insert(s Slot, hash uint32, cost, price int64) {
	p.spared = s
	p.arrive(s, hash, cost, price, false)
}

// arrive adds an entry. It fills a miss if the caller says so, or if one was recorded lately.
func (p *Policy) arrive(s Slot, hash uint32, cost, price int64, fills bool) {
	if p.Contains(s) {
		p.Remove(s)
	}
	p.countArrival(uint64(max(cost, 0)))
	m := p.recent.claim(hash, p.length)
	var frequency int
	if m.of != nobody {
		frequency, fills = int(m.seen), true
	} else {
		frequency = p.sketch.Estimate(hash)
	}
	var departure record
	if m.of != stranger && p.hasHindsight() {
		departure = p.history.take(hash)
	}
	if fills {
		frequency = min(frequency+1, sketch.Max)
	}
	e := p.insert(s, hash, cost, price, frequency)
	if p.hasHindsight() {
		p.learnFrom(s, e, departure, fills)
	}
	p.newest = s
	if p.costOf(s) <= p.queues[inWindow].limit {
		p.nodes.PushFront(p.enter(inWindow, s, e), s)
	} else {
		p.pushBack(inWindow, s, e) // straight to the gate, without flushing the window
	}
	p.spill()
}

// learnFrom weighs a new entry against what the history recalled of its key.
func (p *Policy) learnFrom(s Slot, e *entry, r record, fills bool) {
	age, wanted := r.age(p.now), fills || r.missed()
	p.horizon.add(p.now, age, -int64(p.costOf(s)))
	if wanted {
		e.gap = gapOf(age)
	} else {
		e.setUsed(p.now, p.rewrites.extend(r.streak(), age <= p.horizon.epochs))
	}
	if wanted || e.count() > 1 { // a count of one is too often another key's
		p.narrow()
	} else if e.count() == 0 {
		p.widen(s)
	}
	if fills && r != 0 && !r.missed() {
		p.steer(r)
	}
}

// Overwrite records that the entry in slot s was written again, which keeps it
// alive but is no hit. If its cost has changed, call [Policy.Reprice] too: it then
// survives the evictions as after [Policy.Insert]. It ignores a slot that is not
// resident.
func (p *Policy) Overwrite(s Slot) {
	e := p.resident(s)
	if e == nil {
		return
	}
	p.spared = s
	age := p.age(e)
	e.setCount(p.frequency(e), min(e.uncounted()+age, burstEpochs))
	p.touch(s, e, p.rewrites.extend(e.streak(), age <= p.horizon.epochs))
	p.nodes.MoveToFront(&p.laneOf(s, e).List, s)
}

// SetCost is [Policy.Reprice] with a price of 1.
func (p *Policy) SetCost(s Slot, cost int64) { p.Reprice(s, cost, 1) }

// Reprice changes the cost and the price of slot s; call [Policy.Evict] next. It
// ignores a slot that is not resident.
func (p *Policy) Reprice(s Slot, cost, price int64) {
	e := p.resident(s)
	if e == nil {
		return
	}
	p.horizon.add(p.now, p.age(e), max(cost, 0)-int64(p.costOf(s)))
	in, tooLarge := e.segment(), uint64(max(cost, 0)) > p.capacity
	if !tooLarge && (!p.has(CostAware) || p.weights.relative(cost, price).lane() == p.laneIndex(s)) {
		old := p.costOf(s)
		change := p.storeCost(s, cost, price) - old
		p.cost += change
		p.queues[in].cost += change
		p.queues[in].scored &^= 1 << p.laneIndex(s)
		return
	}
	p.cost -= p.unlink(s, e)
	p.cost += p.storeCost(s, cost, price)
	if tooLarge {
		// It can never fit, so it must leave before anything is evicted for it.
		p.newest = s
		p.pushBack(inWindow, s, e)
	} else {
		p.nodes.PushFront(p.enter(in, s, e), s)
	}
}
