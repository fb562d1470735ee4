package upkeep

import "github.com/winnow/winnow/internal/flat/paged"

// Everything in this file needs the lock.

// slots hands out the numbers by which the policy and the wheel know entries,
// from 1 up, and reuses them so that their arrays stay dense.
type slots struct {
	taken, spare int
	free         paged.Array[uint32]
	top          uint32 // no slot above it is taken
	// The free list has the free slots up to listed. That is top, except while the slots
	// are being compacted.
	listed uint32
}

func (s *slots) take() uint32 {
	s.taken++
	if s.spare > 0 {
		s.spare--
		return *s.free.At(uint32(s.spare))
	}
	if s.top++; s.listed == s.top-1 {
		s.listed++
	}
	return s.top
}

func (s *slots) give(slot uint32) {
	if s.taken--; slot <= s.listed {
		s.list(slot)
	}
}

func (s *slots) list(slot uint32) {
	s.free.Grow(s.spare + 1)
	*s.free.At(uint32(s.spare)) = slot
	s.spare++
}

func (u *Upkeep[K, V]) takeSlot() uint32 {
	if u.slots.taken >= u.stripedFor {
		u.widenBuffers()
	}
	return u.slots.take()
}

// parking keeps held entries that the policy chose to evict. They stay out of
// its way, with their cost taken off its capacity, until they are reviewed.
// A victim that a writer removed first waits here too, at no cost, for its slot to be freed.
// So between passes every slot that is taken is in the policy or parked.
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
	u.policy.Resize(max(0, u.contents.Limit.Load()-u.parked.cost-u.reserve.bytes))
}
