package policies

import (
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/ranking"
)

func defineGDSF() simulator.Definition {
	return simulator.Definition{
		Name:    "gdsf",
		Summary: "evicts the entry with the least price times uses per byte, with aging (Cherkasova, 1998)",
		Params:  []simulator.Param{{Name: "decline", Summary: "rank a newcomer with the rest, so that it may be the one to leave", Switch: true}},
		New:     func(c *simulator.Cache) simulator.Policy { return &gdsf{cache: c, declines: c.Param("decline") == 1} },
	}
}

// gdsf is Greedy-Dual-Size-Frequency with the cache's price for the cost of a miss.
type gdsf struct {
	cache      *simulator.Cache
	declines   bool
	priorities ranking.Heap[simulator.Slot, float64]
	uses       bySlot[int64]
	clock      float64 // the last victim's priority, on which new priorities build
}

func (p *gdsf) Add(s simulator.Slot) {
	if !p.declines {
		p.makeRoom()
	}
	p.uses.set(s, 1)
	p.Update(s)
}

func (p *gdsf) Hit(s simulator.Slot) {
	p.uses[s]++
	p.rank(s)
}

func (p *gdsf) Update(s simulator.Slot) {
	p.rank(s)
	p.makeRoom()
}

func (p *gdsf) Remove(s simulator.Slot) { p.priorities.Remove(s) }

func (p *gdsf) rank(s simulator.Slot) {
	p.priorities.Set(s, p.clock+float64(p.uses[s])*float64(p.cache.Price(s))/float64(max(p.cache.Size(s), 1)))
}

func (p *gdsf) makeRoom() {
	for p.cache.Overfull() {
		var victim simulator.Slot
		victim, p.clock = p.priorities.Pop()
		p.cache.Evict(victim)
	}
}
