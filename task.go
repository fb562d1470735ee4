package winnow

import (
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/paged"
	"github.com/winnow/winnow/internal/table"
)

// task tells maintenance of a change to the table. Everything in this file
// runs under the maintenance lock.
type task[K comparable, V any] struct {
	entry      *entry.Entry[K, V]
	hash, slot uint32
	kind       taskKind
}

type taskKind uint8

const (
	noTask taskKind = iota
	// admit gives a new entry a slot. It does nothing if the entry has left.
	admit
	// review reads the cost and deadline of whichever entry has the slot now.
	review
	// release frees a slot. Only whoever took the slot's entry out of the table
	// sends one, so a slot is never reused while that is on its way.
	release
)

func (c *Cache[K, V]) run(t task[K, V]) {
	switch t.kind {
	case admit:
		c.admit(t.entry, t.hash)
	case review:
		c.review(t.hash, t.slot)
	case release:
		c.release(t.slot)
	}
	c.evict()
}

func (c *Cache[K, V]) admit(e *entry.Entry[K, V], hash uint32) {
	u := c.upkeep
	slot := u.slots.take()
	if !e.Assign(slot) {
		u.slots.give(slot)
		return
	}
	u.policy.Add(slot, hash, e.Cost())
	if e.Has(entry.Deadline) {
		c.schedule(slot, e)
	}
}

func (c *Cache[K, V]) review(hash, slot uint32) {
	e := c.table.FindFunc(hash, inSlot[K, V](slot))
	if e == nil {
		return
	}
	u := c.upkeep
	if c.unpark(slot) {
		u.policy.Add(slot, hash, e.Cost())
	} else {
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

// evict removes the policy's victims, as far as the pass's budget goes.
func (c *Cache[K, V]) evict() {
	u := c.upkeep
	for ; u.budget > 0; u.budget-- {
		victim, ok := u.policy.Evict()
		if !ok {
			return
		}
		var at table.Cursor[K, V]
		c.table.LockFunc(&at, victim.Hash, inSlot[K, V](victim.Slot))
		switch {
		case at.Entry != nil && at.Entry.Links().Hold != nil:
			at.Unlock()
			c.park(victim.Slot, at.Entry.Cost())
		case victim.Refused:
			c.discard(&at, Refused)
		default:
			c.discard(&at, Evicted)
		}
	}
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
	if ch.task.kind == release {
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
