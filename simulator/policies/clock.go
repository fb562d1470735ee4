package policies

import "github.com/winnow/winnow/simulator"

func defineClock() simulator.Definition {
	return simulator.Definition{
		Name:    "clock",
		Summary: "FIFO with a second chance for an entry that was used (Corbató, 1968)",
		New:     func(c *simulator.Cache) simulator.Policy { return &clock{cache: c, ring: c.NewQueue()} },
	}
}

// clock keeps its hand at the back of the ring, and turns the ring instead.
type clock struct {
	cache      *simulator.Cache
	ring       *simulator.Queue
	referenced bySlot[bool]
}

func (p *clock) Add(s simulator.Slot) {
	p.makeRoom()
	p.referenced.set(s, false)
	p.ring.PushFront(s)
}

func (p *clock) Hit(s simulator.Slot)  { p.referenced[s] = true }
func (p *clock) Update(simulator.Slot) { p.makeRoom() }
func (p *clock) Remove(simulator.Slot) {}

func (p *clock) makeRoom() {
	for p.cache.Overfull() {
		if s := p.ring.Back(); p.referenced[s] {
			p.referenced[s] = false
			p.ring.PushFront(s)
		} else {
			p.cache.Evict(s)
		}
	}
}
