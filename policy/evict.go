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
		return Victim{}, false
	}
	p.full, p.shed = true, true
	p.demote()
	loser, x := p.contest()
	// An older use would wrap around in the record, and is as good as none.
	p.history.add(loser.hash, x, p.oneEntry, p.now-uint16(min(p.age(loser.entry), noGap)), loser.streak())
	p.remove(loser.slot, loser.entry, loser.frequency)
	if x == evicted {
		p.spill()
	}
	return Victim{Slot: loser.slot, Hash: loser.hash, Refused: x == refused && !p.lru}, true
}

// rival is an entry that may have to leave.
type rival struct {
	*entry
	slot      Slot
	frequency int
}

func (p *Policy) rival(s Slot) rival {
	e := p.entry(s)
	return rival{e, s, p.frequency(e)}
}

// contest picks the entry to leave: the main space's victim, or the window's
// candidate. A heavy candidate waits in the window until there is room for it,
// so it has to beat every victim that it displaces.
func (p *Policy) contest() (rival, exit) {
	w := &p.queues[inWindow]
	victim, found := p.victim()
	for i := 0; i < maxMoves && found && p.livesByWrites(victim.entry); i++ {
		p.move(inProtected, victim.slot)
		p.demote()
		victim, found = p.victim()
	}
	last, kept := p.last(inWindow), found && p.livesByWrites(victim.entry)
	if last == none || found && !kept && w.cost <= w.limit {
		return victim, evicted
	}
	candidate := p.rival(last)
	if kept || p.costOf(candidate.slot) > p.capacity {
		return candidate, refused
	}
	if !found {
		if candidate.slot != p.newest || candidate.slot == w.Front() || w.Front() == p.spared {
			return candidate, refused
		}
		victim = p.rival(w.Front()) // a newcomer so heavy that it needs the window's room too
	}
	if p.livesByWrites(candidate.entry) || p.admits(candidate, victim) {
		return victim, evicted
	}
	if found && p.has(SecondLook) && p.leads(victim, candidate, 1) {
		p.move(inProbation, victim.slot) // or one strong victim would turn everyone away
	}
	return candidate, refused
}

// victim returns the entry that the main space would miss least, unless it is empty.
func (p *Policy) victim() (rival, bool) {
	probation, protected := p.last(inProbation), p.last(inProtected)
	if probation == none {
		if protected == none {
			return rival{}, false
		}
		return p.rival(protected), true
	}
	first := p.rival(probation)
	if protected != none && p.has(SecondLook) {
		if second := p.rival(protected); p.leads(first, second, 0) && !p.livesByWrites(second.entry) {
			return second, true
		}
	}
	return first, true
}

// last returns the least recently used entry of a segment that may leave, or none.
func (p *Policy) last(seg segment) Slot {
	s := p.queues[seg].Back()
	if s == p.spared && s != none && p.has(AdmissionWindow) && p.costOf(s) <= p.capacity/sparedShare {
		return p.nodes.Prev(s)
	}
	return s
}

// admits is the gate: it reports whether the candidate should replace the victim.
func (p *Policy) admits(candidate, victim rival) bool {
	if !p.has(Recency) {
		return p.leads(candidate, victim, 0)
	}
	// A lead of one means little: in a loop, the candidate has had its turn in
	// this round and the victim is about to.
	if p.leads(candidate, victim, 1) {
		return true
	}
	idle := p.age(victim.entry)
	if candidate.gap == noGap || p.age(candidate.entry)+int(candidate.gap) >= idle {
		return false
	}
	// The candidate was used twice while the victim lay idle. That wins, unless the
	// victim is the more frequent and its own rhythm says that it is not yet late.
	punctual := victim.gap != noGap && idle <= int(victim.gap)*5/4+1
	return !punctual || victim.frequency <= candidate.frequency
}

// maxCostRatio bounds how much a difference in cost counts. Frequencies stop at
// 15, so without a bound a heavy entry could never lead, however popular.
const maxCostRatio = 4

// leads reports whether a is used more than b for its cost, even after b's
// frequency is raised by the margin.
func (p *Policy) leads(a, b rival, margin int) bool {
	if p.extraCost.Len() == 0 || !p.has(CostAware) {
		return a.frequency > b.frequency+margin
	}
	costA, costB := float64(max(p.costOf(a.slot), 1)), float64(max(p.costOf(b.slot), 1))
	costA, costB = min(costA, maxCostRatio*costB), min(costB, maxCostRatio*costA)
	return float64(a.frequency)*costB > float64(b.frequency+margin)*costA
}
