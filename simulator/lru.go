package simulator

// LRU defines the policy that evicts the least recently used entry. It is the baseline of every
// report, and the one policy whose whole curve the simulator can compute in a single pass.
func LRU() Definition {
	return Definition{
		Name:       "lru",
		Summary:    "evicts the least recently used entry",
		New:        func(c *Cache) Policy { return &lru{cache: c, queue: c.NewQueue()} },
		byDistance: true,
	}
}

type lru struct {
	cache *Cache
	queue *Queue
}

func (p *lru) Add(s Slot) {
	p.queue.PushFront(s)
	for p.cache.Overfull() {
		p.cache.Evict(p.queue.Back())
	}
}

func (p *lru) Hit(s Slot)    { p.queue.PushFront(s) }
func (p *lru) Update(s Slot) { p.Add(s) }
func (p *lru) Remove(Slot)   {}
