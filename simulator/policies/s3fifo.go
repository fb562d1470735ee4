package policies

import "github.com/winnow/winnow/simulator"

func defineS3FIFO() simulator.Definition {
	return simulator.Definition{
		Name:    "s3fifo",
		Summary: "a small FIFO that filters for a main one (Yang et al., 2023)",
		Params: []simulator.Param{
			{Name: "small", Summary: "the small queue's share of the capacity", Value: 0.1, Max: 1},
			{Name: "ghost", Summary: "the keys remembered after it, relative to the capacity", Value: 0.9, Max: 100},
			{Name: "promote", Summary: "the hits that move an entry to the main queue", Value: 2, Min: 1, Max: s3MaxHits},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			return &s3fifo{
				cache: c, small: c.NewQueue(), main: c.NewQueue(), ghost: simulator.NewGhosts[struct{}](),
				maxMain: c.Capacity() - share(c, "small"), maxGhost: share(c, "ghost"), promoteAt: c.Param("promote"),
			}
		},
	}
}

const s3MaxHits = 3

type s3fifo struct {
	cache             *simulator.Cache
	small, main       *simulator.Queue
	ghost             *simulator.Ghosts[struct{}]
	hits              bySlot[uint8]
	maxMain, maxGhost int64
	promoteAt         float64
}

func (p *s3fifo) Add(s simulator.Slot) {
	_, remembered := p.ghost.Remove(p.cache.Key(s))
	p.makeRoom()
	p.hits.set(s, 0)
	if remembered {
		p.main.PushFront(s)
	} else {
		p.small.PushFront(s)
	}
}

func (p *s3fifo) Hit(s simulator.Slot)  { p.hits[s] = min(p.hits[s]+1, s3MaxHits) }
func (p *s3fifo) Update(simulator.Slot) { p.makeRoom() }
func (p *s3fifo) Remove(simulator.Slot) {}

func (p *s3fifo) makeRoom() {
	for p.cache.Overfull() {
		if p.main.Size() > p.maxMain || p.small.Len() == 0 {
			p.evictMain()
		} else {
			p.evictSmall()
		}
	}
}

func (p *s3fifo) evictSmall() {
	for s := p.small.Back(); s != simulator.None; s = p.small.Back() {
		if float64(p.hits[s]) >= p.promoteAt {
			p.hits[s] = 0
			p.main.PushFront(s)
			continue
		}
		p.ghost.Add(p.cache.Key(s), p.cache.Size(s), struct{}{})
		p.cache.Evict(s)
		for p.ghost.Size() > p.maxGhost {
			p.ghost.RemoveOldest()
		}
		return
	}
}

func (p *s3fifo) evictMain() {
	s := p.main.Back()
	for ; p.hits[s] > 0; s = p.main.Back() {
		p.hits[s]--
		p.main.PushFront(s)
	}
	p.cache.Evict(s)
}
