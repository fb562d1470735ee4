package policies

import "github.com/winnow/winnow/simulator"

func defineFIFO() simulator.Definition {
	return simulator.Definition{
		Name:    "fifo",
		Summary: "evicts the oldest entry, however it was used",
		New:     func(c *simulator.Cache) simulator.Policy { return &fifo{cache: c, queue: c.NewQueue()} },
	}
}

type fifo struct {
	cache *simulator.Cache
	queue *simulator.Queue
}

func (p *fifo) Add(s simulator.Slot) {
	p.makeRoom()
	p.queue.PushFront(s)
}

func (p *fifo) Hit(simulator.Slot)    {}
func (p *fifo) Update(simulator.Slot) { p.makeRoom() }
func (p *fifo) Remove(simulator.Slot) {}

func (p *fifo) makeRoom() {
	for p.cache.Overfull() {
		p.cache.Evict(p.queue.Back())
	}
}
