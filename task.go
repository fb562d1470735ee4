package winnow

import (
	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/flat/paged"
	"github.com/winnow/winnow/internal/table"
)

// task tells maintenance of a change to the table. The zero value is no task.
//
//   - With an entry, it admits that entry by giving it a slot. It does nothing
//     if the entry has left.
//   - With a slot and reviewBit, it reads the cost and deadline of whichever
//     entry has the slot by then.
//   - With a slot alone, it frees the slot. Only whoever took the slot's entry
//     out of the table sends one, so a slot is never reused meanwhile.
//
// It is kept to two words so that a change travels in registers. Everything in
// this file runs under the maintenance lock.
type task[K comparable, V any] struct {
	entry      *entry.Entry[K, V]
	hash, slot uint32
}

const (
	reviewBit = 1 << 31
	// The policy and the wheel take slots below 1<<30. The margin is for entries
	// that have left but whose slots are not yet freed.
	maxEntries = 1_000_000_000
)

func (t task[K, V]) isZero() bool { return t.entry == nil && t.slot == 0 }

// runTasks runs the queued tasks and t. Their order is lost, so whatever makes
// room goes first: otherwise a Set after a Delete could evict for nothing. It
// reports whether evictions may be left.
func (c *Cache[K, V]) runTasks(t task[K, V]) (more bool) {
	u := c.upkeep
	u.writes.Drain(c.sortTask)
	c.sortTask(t)
	c.drainMisses(len(u.arrivals)) // after the writes, so that no fill is ahead of its miss
	budget := passBudget + len(u.arrivals)
	c.pickVictims(budget)
	for _, t := range u.arrivals {
		c.admit(t.entry, t.hash)
		c.pickVictims(budget)
	}
	clear(u.arrivals)
	u.arrivals = u.arrivals[:0]
	for len(u.victims) > 0 {
		budget -= len(u.victims)
		c.evictVictims()
		c.pickVictims(budget) // in place of those that turned out to be held
	}
	return budget == 0
}

func (c *Cache[K, V]) sortTask(t task[K, V]) {
	switch {
	case t.entry != nil:
		prefetch.ForWrite(t.entry) // it may have been written on another processor
		c.upkeep.arrivals = append(c.upkeep.arrivals, t)
	case t.slot&reviewBit != 0:
		c.review(t.slot &^ reviewBit)
	case t.slot != 0:
		c.release(t.slot)
	}
}

func (c *Cache[K, V]) admit(e *entry.Entry[K, V], hash uint32) {
	u := c.upkeep
	if u.slots.taken >= maxEntries {
		var at table.Cursor[K, V]
		c.table.LockFunc(&at, hash, func(other *entry.Entry[K, V]) bool { return other == e })
		c.discard(&at, Refused)
		return
	}
	slot := u.slots.take()
	if !e.Assign(slot) {
		u.slots.give(slot)
		return
	}
	u.policy.Insert(slot, hash, e.Cost())
	if e.Has(entry.Deadline) {
		c.schedule(slot, e)
	}
}

func (c *Cache[K, V]) review(slot uint32) {
	u := c.upkeep
	hash := u.policy.Hash(slot)
	e := c.table.FindFunc(hash, inSlot[K, V](slot))
	if e == nil {
		return
	}
	if c.unpark(slot) {
		u.policy.Add(slot, hash, e.Cost())
	} else {
		u.policy.Overwrite(slot)
		u.policy.SetCost(slot, e.Cost())
	}
	c.schedule(slot, e)
}

func (c *Cache[K, V]) release(slot uint32) {
	u := c.upkeep
	u.policy.Remove(slot)
	c.unpark(slot)
	if u.wheel != nil {
		u.wheel.Cancel(slot)
	}
	u.slots.give(slot)
}

// pickVictims asks the policy for victims, until the pass has budget of them.
func (c *Cache[K, V]) pickVictims(budget int) {
	for u := c.upkeep; len(u.victims) < budget; {
		victim, ok := u.policy.Evict()
		if !ok {
			return
		}
		u.victims = append(u.victims, victim)
	}
}

func (c *Cache[K, V]) evictVictims() {
	u := c.upkeep
	if len(u.victims) > 1 {
		// Victims are cold, so fetch all their buckets at once, and then their entries.
		for _, victim := range u.victims {
			c.table.Prefetch(victim.Hash)
		}
		for _, victim := range u.victims {
			prefetch.ForRead(c.table.Segment(victim.Hash).Home(victim.Hash).Guess(victim.Hash))
		}
	}
	for _, victim := range u.victims {
		var at table.Cursor[K, V]
		c.table.LockFunc(&at, victim.Hash, inSlot[K, V](victim.Slot))
		switch {
		case at.Entry != nil && at.Entry.Has(entry.Linked) && at.Entry.Links().Hold != nil:
			at.Unlock()
			c.park(victim.Slot, at.Entry.Cost())
		case victim.Refused:
			c.discard(&at, Refused)
		default:
			c.discard(&at, Evicted)
		}
	}
	u.victims = u.victims[:0]
}

// reclaim removes entries whose tags were invalidated.
func (c *Cache[K, V]) reclaim() {
	for range passBudget {
		member := c.tags.NextRetired()
		if member == nil {
			return
		}
		var at table.Cursor[K, V]
		c.table.LockFunc(&at, member.Hash, func(e *entry.Entry[K, V]) bool { return memberOf(e) == member })
		c.discard(&at, Invalidated)
	}
}

// discard is a removal by maintenance: it empties a locked place and unlocks it.
// If the place is empty already, a writer got there first and will say so.
func (c *Cache[K, V]) discard(at *table.Cursor[K, V], cause Cause) {
	ch := c.swap(at, nil, cause)
	at.Unlock()
	if !ch.task.isZero() {
		c.release(ch.task.slot)
	}
	if ch.removal.entry != nil {
		c.upkeep.removed = append(c.upkeep.removed, ch.removal)
	}
}

func inSlot[K comparable, V any](slot uint32) func(*entry.Entry[K, V]) bool {
	return func(e *entry.Entry[K, V]) bool {
		s, _ := e.Slot()
		return s == slot
	}
}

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
