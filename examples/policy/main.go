// Policy is the winnow command with one more policy: an LRU that, once full, turns a key away the
// first time that it sees it.
package main

import (
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/command"
)

var definition = simulator.Definition{
	Name:    "bouncer",
	Summary: "LRU that admits a key on its second miss",
	Params: []simulator.Param{
		{Name: "memory", Summary: "the keys remembered, relative to the capacity", Value: 1, Max: 10},
	},
	New: func(c *simulator.Cache) simulator.Policy {
		return &bouncer{
			cache:      c,
			queue:      c.NewQueue(),
			refused:    simulator.NewGhosts[struct{}](),
			maxRefused: int64(c.Param("memory") * float64(c.Capacity())),
		}
	},
}

type bouncer struct {
	cache      *simulator.Cache
	queue      *simulator.Queue
	refused    *simulator.Ghosts[struct{}]
	maxRefused int64
}

func (p *bouncer) Add(s simulator.Slot) {
	key := p.cache.Key(s)
	if _, seen := p.refused.Remove(key); !seen && p.cache.Overfull() {
		p.refused.Add(key, p.cache.Size(s), struct{}{})
		for p.refused.Size() > p.maxRefused {
			p.refused.RemoveOldest()
		}
		p.cache.Evict(s)
		return
	}
	p.queue.PushFront(s)
	for p.cache.Overfull() {
		p.cache.Evict(p.queue.Back())
	}
}

func (p *bouncer) Hit(s simulator.Slot) { p.queue.PushFront(s) }

// Remove has nothing to do, as an entry drops out of its queue by itself.
func (p *bouncer) Remove(simulator.Slot) {}

func main() { command.Main(definition) }
