package policy

// Victim is an entry that [Policy.Evict] removed.
type Victim struct {
	Slot    Slot
	Hash    uint32
	Refused bool // turned away by the admission gate, not evicted from the main space
}

// Evict removes and returns one entry, if the policy is over its capacity. Call
// it until ok is false. Each call does a bounded amount of work, and other calls
// may come between them.
func (p *Policy) Evict() (v Victim, ok bool) {
	if p.cost <= p.capacity {
		return v, false
	}
	return p.evict(), true
}

func (p *Policy) evict() Victim {
	p.full, p.shed = true, true
	p.demote()
	loser, x := p.contest()
	if p.hasHindsight() {
		p.remember(loser, x)
	}
	p.remove(loser.slot, loser.entry, loser.frequency)
	if x == evicted {
		p.spill()
	}
	return Victim{Slot: loser.slot, Hash: loser.hash, Refused: x == refused && !p.lru}
}

func (p *Policy) remember(loser rival, x exit) {
	age := p.age(loser.entry)
	// An older use would wrap around in the record, and is as good as none.
	p.history.add(loser.hash, x, p.partOfFull(loser.slot), p.now-uint16(min(age, noGap)), loser.streak())
	if !p.weights.uniform() && age < p.horizon.epochs {
		p.trust.leftEarly(p.priceOf(loser.slot))
	}
}

// contest picks the entry to leave: the main space's victim, or the window's
// candidate. A heavy candidate waits in the window until there is room for it,
// so it has to beat every victim that it displaces.
func (p *Policy) contest() (rival, exit) {
	exempt := p.exempt()
	victim, found := p.victim(exempt)
	kept := found && p.livesByWrites(victim.entry)
	for i := 0; i < maxMoves && kept; i++ {
		p.move(inProtected, victim.slot)
		p.demote()
		victim, _ = p.victim(exempt)
		kept = p.livesByWrites(victim.entry)
	}
	if w := &p.queues[inWindow]; found && !kept && w.cost <= w.limit {
		return victim, evicted
	}
	last := p.candidate(exempt)
	if last == none {
		return victim, evicted
	}
	candidate := p.rival(last)
	if kept || p.lru || p.costOf(candidate.slot) > p.capacity {
		return candidate, refused
	}
	if !found {
		// A newcomer may be so heavy that it needs the window's room too.
		other := p.last(inWindow, candidate.slot)
		if candidate.slot != p.newest || other == none || other == exempt {
			return candidate, refused
		}
		victim = p.rival(other)
	}
	if p.livesByWrites(candidate.entry) || p.admits(candidate, victim) {
		return victim, evicted
	}
	if found && p.has(SecondLook) && victim.leads(candidate, 1) {
		p.move(inProbation, victim.slot) // or one strong victim would turn everyone away
	}
	return candidate, refused
}

// victim returns the entry that the main space would miss least, unless it is empty.
func (p *Policy) victim(exempt Slot) (rival, bool) {
	probation, protected := p.last(inProbation, exempt), p.last(inProtected, exempt)
	if probation == none {
		if protected == none {
			return rival{}, false
		}
		return p.rival(protected), true
	}
	first := p.rival(probation)
	if protected != none && p.has(SecondLook) {
		if second := p.rival(protected); first.leads(second, 0) && !p.livesByWrites(second.entry) {
			return second, true
		}
	}
	return first, true
}

// exempt returns the entry that may not leave yet, or none. Under LRU, the order sees to that.
func (p *Policy) exempt() Slot {
	if p.spared != none && !p.lru && p.has(AdmissionWindow) && p.costOf(p.spared) <= p.capacity/sparedShare {
		return p.spared
	}
	return none
}

// admits is the gate: it reports whether the candidate should replace the victim.
func (p *Policy) admits(candidate, victim rival) bool {
	if !p.has(Recency) {
		return candidate.leads(victim, 0)
	}
	// A lead of one means little: in a loop, the candidate has had its turn in
	// this round and the victim is about to.
	if candidate.leads(victim, 1) {
		return true
	}
	idle := p.age(victim.entry)
	if candidate.gap == noGap || float64(p.age(candidate.entry)+int(candidate.gap))*victim.weight >= float64(idle)*candidate.weight {
		return false
	}
	// The candidate was used twice while the victim lay idle. That wins, unless the
	// victim is the more frequent and its own rhythm says that it is not yet late.
	punctual := victim.gap != noGap && idle <= int(victim.gap)*5/4+1
	return !punctual || !victim.leads(candidate, 0)
}
