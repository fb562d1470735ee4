package policies

import "github.com/winnow/winnow/simulator"

func defineTwoQueue() simulator.Definition {
	return simulator.Definition{
		Name:    "2q",
		Summary: "LRU for keys that come back after leaving a FIFO (Johnson and Shasha, 1994)",
		Params: []simulator.Param{
			{Name: "in", Summary: "the FIFO's share of the capacity", Value: 0.25, Max: 1},
			{Name: "out", Summary: "the keys remembered after the FIFO, relative to the capacity", Value: 0.5, Max: 100},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			return &twoQueue{
				cache: c, a1in: c.NewQueue(), am: c.NewQueue(), a1out: simulator.NewGhosts[struct{}](),
				kin: share(c, "in"), kout: share(c, "out"),
			}
		},
	}
}

// twoQueue is the paper's full version.
type twoQueue struct {
	cache     *simulator.Cache
	a1in, am  *simulator.Queue
	a1out     *simulator.Ghosts[struct{}]
	kin, kout int64
}

func (p *twoQueue) Add(s simulator.Slot) {
	_, remembered := p.a1out.Remove(p.cache.Key(s))
	p.reclaim()
	if remembered {
		p.am.PushFront(s)
	} else {
		p.a1in.PushFront(s)
	}
}

func (p *twoQueue) Hit(s simulator.Slot) {
	if p.am.Contains(s) {
		p.am.PushFront(s)
	}
}

func (p *twoQueue) Update(simulator.Slot) { p.reclaim() }
func (p *twoQueue) Remove(simulator.Slot) {}

func (p *twoQueue) reclaim() {
	for p.cache.Overfull() {
		if p.a1in.Size() <= p.kin && p.am.Len() > 0 {
			p.cache.Evict(p.am.Back())
			continue
		}
		victim := p.a1in.Back()
		p.a1out.Add(p.cache.Key(victim), p.cache.Size(victim), struct{}{})
		p.cache.Evict(victim)
		for p.a1out.Size() > p.kout {
			p.a1out.RemoveOldest()
		}
	}
}
