package policy

import "github.com/winnow/winnow/sketch"

// Only reads show what is wanted. They raise frequencies and steer the window,
// whether they hit or miss. A write says no more than that the key is alive.

// Hit records a read of slot s. It ignores a slot that is not resident.
func (p *Policy) Hit(s Slot) {
	e := p.resident(s)
	if e == nil {
		return
	}
	from, age, lane := e.segment(), p.age(e), p.laneOf(s, e)
	cold := age >= int(lane.coldAge)
	interval := e.uncounted() + age
	counts := interval >= burstEpochs || !p.has(Bursts)
	first := counts && e.count() == 0 && p.has(Recency)
	if counts {
		p.handOffs.laterRead(e)
		e.setCount(min(p.frequency(e)+1, sketch.Max), 0)
		p.counted++
	} else {
		e.setCount(p.frequency(e), interval)
	}
	if p.full && p.hasHindsight() { // while there is room for all, neither side gains at the other's expense
		p.creditHit(from, cold, counts)
		if age > p.horizon.epochs && !p.weights.uniform() {
			p.trust.won += p.priceOf(s)
		}
	}
	if from == inWindow {
		p.touch(s, e, e.streak()) // it has yet to pass the gate
		if !p.weights.uniform() && isHot(e.count(), age) {
			e.gap = gapOf(age)
		} else if e.gap != readOnce {
			e.gap = gapOf(int(e.gap) + age)
		}
		if !first || p.handOffs.firstRead(e) {
			p.nodes.MoveToFront(&lane.List, s)
		}
		return
	}
	p.touch(s, e, 0)
	if counts {
		e.gap = gapOf(interval)
	}
	if from == inProtected {
		p.nodes.MoveToFront(&lane.List, s)
		return
	}
	p.move(inProtected, s)
	p.demote()
}

// creditHit tells the window which side has earned a hit.
func (p *Policy) creditHit(in segment, cold, counts bool) {
	if in == inWindow {
		p.sizer.WindowHit(cold)
		return
	}
	if counts {
		p.sizer.MainHit()
	}
	if in == inProbation {
		p.sizer.ProbationHit(cold)
		p.setLimits()
	}
}

// Miss records a read that found no entry, whether or not a write will follow.
func (p *Policy) Miss(hash uint32) {
	if p.lru {
		return
	}
	// Both lookups tend to miss the processor's cache. With no branch on the first
	// one's result, they wait for memory together, and the fill need not wait again.
	seen := p.sketch.Estimate(hash)
	r := p.history.find(hash)
	m := miss{hash: hash, at: p.now, seen: uint8(seen), of: stranger}
	if r != nil {
		if m.of = departed; r.markMissed() {
			p.steer(*r)
		}
	}
	if unfilled, ok := p.recent.add(m); ok {
		p.sketch.Increment(unfilled)
	}
}

// steer tells the window that a key was wanted after it had left.
func (p *Policy) steer(r record) {
	if r.age(p.now) < p.horizon.epochs {
		p.trust.lost += p.trust.early
	}
	if distance := p.history.distance(r); r.exit() == refused {
		p.sizer.RefusedMiss(distance)
	} else {
		p.sizer.EvictedMiss(distance)
	}
	p.setLimits()
}
