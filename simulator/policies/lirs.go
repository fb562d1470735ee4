package policies

import (
	"cmp"

	"github.com/winnow/winnow/simulator"
)

func defineLIRS() simulator.Definition {
	return simulator.Definition{
		Name:    "lirs",
		Summary: "keeps the keys with the shortest gaps between uses (Jiang and Zhang, 2002)",
		Params: []simulator.Param{
			{Name: "hir", Summary: "the share of the capacity for keys with long gaps", Value: 0.01, Max: 1},
			// The paper leaves the stack unbounded. The bound in bytes is libCacheSim's, so that
			// figures can be compared with its own.
			{Name: "ghost", Summary: "the non-resident keys, relative to a capacity in entries", Value: 2, Max: 100},
			{Name: "ghost-bytes", Summary: "the same, for a capacity in bytes", Value: 1, Max: 100},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			ghost := "ghost"
			if c.CountsBytes() {
				ghost = "ghost-bytes"
			}
			return &lirs{
				cache: c, lir: c.NewQueue(), hir: c.NewQueue(), ghosts: simulator.NewGhosts[int64](),
				maxLIR: c.Capacity() - max(share(c, "hir"), 1), maxGhosts: share(c, ghost),
			}
		},
	}
}

// lirs does not keep the paper's stack S as a list. S is all that was used since the oldest LIR entry
// was, so a time of last use tells whether a key is in it, and only ghosts need pruning.
type lirs struct {
	cache             *simulator.Cache
	lir               *simulator.Queue
	hir               *simulator.Queue         // the paper's list Q
	ghosts            *simulator.Ghosts[int64] // the non-resident HIR keys in S, with their last use
	lastUse           bySlot[int64]
	now               int64
	maxLIR, maxGhosts int64
}

func (p *lirs) Add(s simulator.Slot) {
	_, inStack := p.ghosts.Remove(p.cache.Key(s))
	p.makeRoom()
	p.use(s, inStack)
}

func (p *lirs) Hit(s simulator.Slot)  { p.use(s, p.lir.Contains(s) || p.inStack(p.lastUse[s])) }
func (p *lirs) Update(simulator.Slot) { p.makeRoom() }
func (p *lirs) Remove(simulator.Slot) {}

func (p *lirs) use(s simulator.Slot, inStack bool) {
	p.now++
	p.lastUse.set(s, p.now)
	if !inStack && p.lir.Size()+p.cache.Size(s) > p.maxLIR {
		p.hir.PushFront(s)
		return
	}
	p.lir.PushFront(s)
	for p.lir.Size() > p.maxLIR {
		p.hir.PushFront(p.lir.Back())
	}
	p.prune()
}

func (p *lirs) inStack(lastUse int64) bool {
	bottom := p.lir.Back()
	return bottom != simulator.None && lastUse > p.lastUse[bottom]
}

func (p *lirs) prune() {
	for {
		lastUse, ok := p.ghosts.Oldest()
		if !ok || p.inStack(lastUse) && p.ghosts.Size() <= p.maxGhosts {
			return
		}
		p.ghosts.RemoveOldest()
	}
}

func (p *lirs) makeRoom() {
	for p.cache.Overfull() {
		victim := cmp.Or(p.hir.Back(), p.lir.Back())
		if p.inStack(p.lastUse[victim]) {
			p.ghosts.Add(p.cache.Key(victim), p.cache.Size(victim), p.lastUse[victim])
		}
		p.cache.Evict(victim)
		p.prune()
	}
}
