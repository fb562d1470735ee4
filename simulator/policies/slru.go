package policies

import (
	"cmp"

	"github.com/winnow/winnow/simulator"
)

func defineSLRU() simulator.Definition {
	return simulator.Definition{
		Name:    "slru",
		Summary: "LRU that shelters entries used twice (Karedla, Love and Wherry, 1994)",
		Params: []simulator.Param{
			{Name: "protected", Summary: "the protected segment's share of the capacity", Value: 0.8, Max: 1},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			return &slru{cache: c, probation: c.NewQueue(), protected: c.NewQueue(), maxProtected: share(c, "protected")}
		},
	}
}

type slru struct {
	cache                *simulator.Cache
	probation, protected *simulator.Queue
	maxProtected         int64
}

func (p *slru) Add(s simulator.Slot) {
	p.makeRoom()
	p.probation.PushFront(s)
}

func (p *slru) Hit(s simulator.Slot) {
	p.protected.PushFront(s)
	for p.protected.Size() > p.maxProtected {
		p.probation.PushFront(p.protected.Back())
	}
}

func (p *slru) Update(simulator.Slot) { p.makeRoom() }
func (p *slru) Remove(simulator.Slot) {}

func (p *slru) makeRoom() {
	for p.cache.Overfull() {
		p.cache.Evict(cmp.Or(p.probation.Back(), p.protected.Back()))
	}
}
