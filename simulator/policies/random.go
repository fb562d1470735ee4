package policies

import (
	"math/rand/v2"

	"github.com/winnow/winnow/simulator"
)

func defineRandom() simulator.Definition {
	return simulator.Definition{
		Name:    "random",
		Summary: "evicts an entry picked at random",
		New: func(c *simulator.Cache) simulator.Policy {
			return &random{cache: c, source: rand.New(rand.NewPCG(c.Seed(), 0))}
		},
	}
}

type random struct {
	cache     *simulator.Cache
	source    *rand.Rand
	residents []simulator.Slot
	index     bySlot[int]
}

func (p *random) Add(s simulator.Slot) {
	p.makeRoom()
	p.index.set(s, len(p.residents))
	p.residents = append(p.residents, s)
}

func (p *random) Hit(simulator.Slot)    {}
func (p *random) Update(simulator.Slot) { p.makeRoom() }

func (p *random) Remove(s simulator.Slot) {
	last := p.residents[len(p.residents)-1]
	p.residents[p.index[s]], p.index[last] = last, p.index[s]
	p.residents = p.residents[:len(p.residents)-1]
}

func (p *random) makeRoom() {
	for p.cache.Overfull() {
		victim := p.residents[p.source.IntN(len(p.residents))]
		p.Remove(victim)
		p.cache.Evict(victim)
	}
}
