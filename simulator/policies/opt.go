package policies

import (
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/ranking"
)

func defineOpt() simulator.Definition {
	return simulator.Definition{
		Name:       "opt",
		Summary:    "knows the future: evicts the entry next read the latest, even the newcomer",
		LooksAhead: true,
		New:        func(c *simulator.Cache) simulator.Policy { return &opt{cache: c} },
	}
}

func defineBelady() simulator.Definition {
	return simulator.Definition{
		Name:       "belady",
		Summary:    "as opt, but always admits the newcomer (Belady, 1966)",
		LooksAhead: true,
		New:        func(c *simulator.Cache) simulator.Policy { return &opt{cache: c, alwaysAdmits: true} },
	}
}

// opt has the most hits that any policy can, if entries are of one size and do not expire, and
// misses are filled. Otherwise it is only a strong rival. With mixed sizes the true optimum is
// NP-hard, and without fills an eviction costs every read up to the next write, not just the first.
type opt struct {
	cache        *simulator.Cache
	alwaysAdmits bool
	urgency      ranking.Heap[simulator.Slot, int64]
}

func (p *opt) Add(s simulator.Slot) {
	if p.alwaysAdmits {
		p.makeRoom()
	}
	p.Update(s)
}

func (p *opt) Hit(s simulator.Slot) { p.urgency.Set(s, -p.cache.NextUse()) }

func (p *opt) Update(s simulator.Slot) {
	p.Hit(s)
	p.makeRoom()
}

func (p *opt) Remove(s simulator.Slot) { p.urgency.Remove(s) }

func (p *opt) makeRoom() {
	for p.cache.Overfull() {
		victim, _ := p.urgency.Pop()
		p.cache.Evict(victim)
	}
}
