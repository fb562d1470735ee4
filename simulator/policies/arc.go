package policies

import "github.com/winnow/winnow/simulator"

func defineARC() simulator.Definition {
	return simulator.Definition{
		Name:    "arc",
		Summary: "balances keys seen once against keys seen twice (Megiddo and Modha, 2003)",
		Params: []simulator.Param{
			{Name: "weighted", Summary: "adapt by an entry's bytes at a time, and not by one byte", Switch: true},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			return &arc{
				cache: c, t1: c.NewQueue(), t2: c.NewQueue(), weighted: c.Param("weighted") == 1,
				b1: simulator.NewGhosts[struct{}](), b2: simulator.NewGhosts[struct{}](),
			}
		},
	}
}

type arc struct {
	cache  *simulator.Cache
	t1, t2 *simulator.Queue            // seen once, and more than once
	b1, b2 *simulator.Ghosts[struct{}] // evicted from t1, and from t2
	target float64                     // the paper's p: the size that t1 should have
	// weighted is off by default to agree with libCacheSim, though the target then barely moves in a
	// cache of bytes.
	weighted bool
}

func (p *arc) Add(s simulator.Slot) {
	key, size := p.cache.Key(s), p.cache.Size(s)
	b1, b2 := float64(p.b1.Size()), float64(p.b2.Size())
	_, inB1 := p.b1.Remove(key)
	_, inB2 := p.b2.Remove(key)
	step := 1.0
	if p.weighted {
		step = float64(size)
	}
	switch {
	case inB1:
		p.target = min(p.target+step*max(b2/max(b1, 1), 1), float64(p.cache.Capacity()))
	case inB2:
		p.target = max(p.target-step*max(b1/max(b2, 1), 1), 0)
	default:
		p.makeRoom(size)
		p.t1.PushFront(s)
		return
	}
	for p.cache.Overfull() {
		p.replace(inB2)
	}
	p.t2.PushFront(s)
}

func (p *arc) Hit(s simulator.Slot)  { p.t2.PushFront(s) }
func (p *arc) Update(simulator.Slot) { p.makeRoom(0) }
func (p *arc) Remove(simulator.Slot) {}

// makeRoom is the paper's case IV, for a key that is in no list.
func (p *arc) makeRoom(size int64) {
	c := p.cache.Capacity()
	for p.cache.Overfull() {
		switch l1 := p.t1.Size() + p.b1.Size(); {
		case l1+size > c && p.b1.Size() == 0:
			p.cache.Evict(p.t1.Back())
			continue
		case l1+size > c:
			p.b1.RemoveOldest()
		case l1+p.t2.Size()+p.b2.Size() >= 2*c:
			p.b2.RemoveOldest()
		}
		p.replace(false)
	}
}

func (p *arc) replace(foundInB2 bool) {
	from, to := p.t2, p.b2
	t1 := float64(p.t1.Size())
	if p.t2.Len() == 0 || p.t1.Len() > 0 && (t1 > p.target || foundInB2 && t1 == p.target) {
		from, to = p.t1, p.b1
	}
	victim := from.Back()
	to.Add(p.cache.Key(victim), p.cache.Size(victim), struct{}{})
	p.cache.Evict(victim)
}
