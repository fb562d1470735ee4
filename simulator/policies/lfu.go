package policies

import (
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/ranking"
)

func defineLFU() simulator.Definition {
	return simulator.Definition{
		Name:    "lfu",
		Summary: "evicts the entry with the fewest uses since it came in",
		New:     func(c *simulator.Cache) simulator.Policy { return &lfu{cache: c} },
	}
}

// lfu never ages its counts, and breaks ties by recency.
type lfu struct {
	cache *simulator.Cache
	uses  ranking.Heap[simulator.Slot, int64]
}

func (p *lfu) Add(s simulator.Slot) {
	p.makeRoom()
	p.uses.Set(s, 1)
}

func (p *lfu) Hit(s simulator.Slot)    { p.uses.Set(s, p.uses.Rank(s)+1) }
func (p *lfu) Update(simulator.Slot)   { p.makeRoom() }
func (p *lfu) Remove(s simulator.Slot) { p.uses.Remove(s) }

func (p *lfu) makeRoom() {
	for p.cache.Overfull() {
		victim, _ := p.uses.Pop()
		p.cache.Evict(victim)
	}
}
