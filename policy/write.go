package policy

import "github.com/winnow/winnow/sketch"

// A written entry is spared until the next write, if the capacity is at least
// this many times its cost.
const sparedShare = 10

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
	p.recent.claim(hash, p.length)
	p.arrive(s, hash, cost, true)
}

// Insert is [Policy.Add] for a write, which it does not take for a read. Except
// without [AdmissionWindow], the new entry also survives the evictions that follow
// if its cost is at most a tenth of the capacity.
func (p *Policy) Insert(s Slot, hash uint32, cost int64) {
	p.spared = s
	p.arrive(s, hash, cost, p.recent.claim(hash, p.length))
}

// arrive adds an entry. If it fills a miss, that miss has yet to be counted.
func (p *Policy) arrive(s Slot, hash uint32, cost int64, fills bool) {
	p.Remove(s)
	p.countArrival()
	// Both lookups tend to miss the processor's cache. With no branch on the first
	// one's result, they wait for memory together.
	frequency := p.sketch.Estimate(hash)
	d, returned := p.history.take(hash, p.now)
	if fills {
		frequency = min(frequency+1, sketch.Max)
	}
	e := p.insert(s, hash, cost, frequency)
	p.rewrites.count(p.now, d.age, -1)
	if fills || d.missed {
		e.gap = gapOf(d.age)
	} else {
		e.setUsed(p.now, p.rewrites.extend(d.streak, d.age))
	}
	if fills || d.missed || frequency > 1 { // a count of one is too often another key's
		p.narrow()
	} else if frequency == 0 {
		p.widen(s)
	}
	if fills && returned && !d.missed {
		p.steer(d)
	}
	p.newest = s
	if p.costOf(s) <= p.queues[inWindow].limit {
		p.pushFront(inWindow, s, e)
	} else {
		p.pushBack(inWindow, s, e) // straight to the gate, without flushing the window
	}
	p.spill()
}

// Overwrite records that the entry in slot s was written again, which keeps it
// alive but is no hit. If its cost has changed, call [Policy.SetCost] too: it then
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
	p.touch(e, p.rewrites.extend(e.streak(), age))
	p.nodes.MoveToFront(&p.queues[e.segment()].List, s)
}
