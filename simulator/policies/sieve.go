package policies

import "github.com/winnow/winnow/simulator"

func defineSieve() simulator.Definition {
	return simulator.Definition{
		Name:    "sieve",
		Summary: "CLOCK whose survivors keep their place (Zhang et al., 2024)",
		New:     func(c *simulator.Cache) simulator.Policy { return &sieve{cache: c, queue: c.NewQueue()} },
	}
}

type sieve struct {
	cache   *simulator.Cache
	queue   *simulator.Queue
	hand    simulator.Slot // moves toward the front; None starts it again from the back
	visited bySlot[bool]
}

func (p *sieve) Add(s simulator.Slot) {
	p.makeRoom()
	p.visited.set(s, false)
	p.queue.PushFront(s)
}

func (p *sieve) Hit(s simulator.Slot)  { p.visited[s] = true }
func (p *sieve) Update(simulator.Slot) { p.makeRoom() }

func (p *sieve) Remove(s simulator.Slot) {
	if p.hand == s {
		p.hand = p.queue.Newer(s)
	}
}

func (p *sieve) makeRoom() {
	for p.cache.Overfull() {
		s := p.hand
		if s == simulator.None {
			s = p.queue.Back()
		}
		p.hand = p.queue.Newer(s)
		if p.visited[s] {
			p.visited[s] = false
		} else {
			p.cache.Evict(s)
		}
	}
}
