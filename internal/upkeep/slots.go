package upkeep

import "github.com/winnow/winnow/internal/flat/paged"

// Everything in this file needs the lock.

// slots hands out the numbers by which the policy and the wheel know entries,
// from 1 up, and reuses them so that their arrays stay dense.
type slots struct {
	taken, spare int
	free         paged.Array[uint32]
}

func (s *slots) take() uint32 {
	s.taken++
	if s.spare == 0 {
		return uint32(s.taken)
	}
	s.spare--
	return *s.free.At(uint32(s.spare))
}

func (s *slots) give(slot uint32) {
	s.free.Grow(s.spare + 1)
	*s.free.At(uint32(s.spare)) = slot
	s.taken, s.spare = s.taken-1, s.spare+1
}

// parking keeps held entries that the policy chose to evict. They stay out of
// its way, with their cost taken off its capacity, until they are reviewed.
type parking struct {
	costs map[uint32]int64 // by slot
	cost  int64
}

func (u *Upkeep[K, V]) park(slot uint32, cost int64) {
	p := &u.parked
	if p.costs == nil {
		p.costs = make(map[uint32]int64)
	}
	p.costs[slot] = cost
	p.cost += cost
	u.resizePolicy()
}

func (u *Upkeep[K, V]) unpark(slot uint32) bool {
	p := &u.parked
	if len(p.costs) == 0 {
		return false
	}
	cost, ok := p.costs[slot]
	if ok {
		delete(p.costs, slot)
		p.cost -= cost
		u.resizePolicy()
	}
	return ok
}

func (u *Upkeep[K, V]) resizePolicy() {
	u.policy.Resize(max(0, u.contents.Limit.Load()-u.parked.cost))
}
