package upkeep

import (
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// Everything in this file needs the lock.

// The policy and the wheel take slots below 1<<30. The margin is for entries that have
// left but whose slots are not yet freed.
const maxEntries = 1_000_000_000

// runTasks runs the queued tasks and t. Their order is lost, so whatever makes
// room goes first: otherwise a Set after a Delete could evict for nothing. It
// reports whether evictions may be left.
//
// Whatever the budget, it frees as much as the tasks took. Writers of large entries
// would otherwise outrun the eviction of small ones.
func (u *Upkeep[K, V]) runTasks(t contents.Task[K, V]) (more bool) {
	before := u.taken()
	if writes := u.writes.Load(); writes != nil {
		writes.Drain(u.sortTask)
	}
	u.sortTask(t)
	u.drainMisses(len(u.arrivals)) // after the writes, so that no fill is ahead of its miss
	if u.contents.Scale != nil {
		u.countArrivals(len(u.arrivals))
	}
	budget := passBudget + len(u.arrivals)
	u.pickVictims(budget)
	for _, t := range u.arrivals {
		u.admit(t.Entry, t.Hash)
		u.pickVictims(budget)
	}
	clear(u.arrivals)
	u.arrivals = u.arrivals[:0]
	for len(u.victims) > 0 {
		budget -= len(u.victims)
		if u.evictVictims(); budget == 0 && u.taken() > before {
			budget = passBudget
		}
		u.pickVictims(budget) // also in place of those that turned out to be held
	}
	return budget == 0
}

// taken returns how much of the limit is in use.
func (u *Upkeep[K, V]) taken() uint64 {
	return uint64(u.policy.Cost()) + uint64(u.parked.cost) + uint64(u.reserve.bytes)
}

func (u *Upkeep[K, V]) sortTask(t contents.Task[K, V]) {
	switch {
	case t.Entry != nil:
		prefetch.ForWrite(t.Entry) // it may have been written on another processor
		u.arrivals = append(u.arrivals, t)
	case t.Slot&contents.Review != 0:
		u.review(t.Slot&^(contents.Review|contents.Rewritten), t.Slot&contents.Rewritten != 0)
	case t.Slot != 0:
		u.release(t.Slot)
	}
}

func (u *Upkeep[K, V]) admit(e *entry.Entry[K, V], hash uint32) {
	if u.slots.taken >= maxEntries {
		var at table.Cursor[K, V]
		u.contents.Table.LockFunc(&at, hash, func(other *entry.Entry[K, V]) bool { return other == e })
		u.discard(&at, entry.Refused)
		return
	}
	slot := u.takeSlot()
	if !e.Assign(slot) {
		u.slots.give(slot)
		return
	}
	u.policy.Insert(slot, hash, e.Cost(), u.contents.Price(e))
	if e.Has(entry.Deadline) {
		u.schedule(slot, e)
	}
}

func (u *Upkeep[K, V]) review(slot uint32, rewritten bool) {
	if !u.isTaken(slot) { // its entry has left, or has moved down
		return
	}
	hash := u.policy.Hash(slot)
	e := u.contents.Table.FindFunc(hash, inSlot[K, V](slot))
	if e == nil {
		return
	}
	if u.unpark(slot) {
		u.readmit(slot, hash, e)
	} else {
		if rewritten {
			u.policy.Overwrite(slot)
		}
		u.policy.Reprice(slot, e.Cost(), u.contents.Price(e))
	}
	u.schedule(slot, e)
}

// readmit hands the policy an entry that was parked, as if it had just been missed.
func (u *Upkeep[K, V]) readmit(slot, hash uint32, e *entry.Entry[K, V]) {
	u.policy.Add(slot, hash, e.Cost())
	u.policy.Reprice(slot, e.Cost(), u.contents.Price(e))
}

func (u *Upkeep[K, V]) release(slot uint32) {
	u.policy.Remove(slot)
	u.unpark(slot)
	if u.wheel != nil {
		u.wheel.Cancel(slot)
	}
	u.slots.give(slot)
}

// pickVictims asks the policy for victims, until the pass has budget of them.
func (u *Upkeep[K, V]) pickVictims(budget int) {
	for len(u.victims) < budget {
		victim, ok := u.policy.Evict()
		if !ok {
			return
		}
		u.victims = append(u.victims, victim)
	}
}

func (u *Upkeep[K, V]) evictVictims() {
	if len(u.victims) > 1 {
		// Victims are cold, so fetch all their buckets at once, and then their entries.
		for _, victim := range u.victims {
			u.contents.Table.Prefetch(victim.Hash)
		}
		for _, victim := range u.victims {
			prefetch.ForRead(u.contents.Table.Segment(victim.Hash).Home(victim.Hash).Guess(victim.Hash))
		}
	}
	for _, victim := range u.victims {
		var at table.Cursor[K, V]
		u.contents.Table.LockFunc(&at, victim.Hash, inSlot[K, V](victim.Slot))
		switch {
		case at.Entry == nil:
			at.Unlock()
			u.park(victim.Slot, 0)
		case at.Entry.Has(entry.Linked) && at.Entry.Links().Hold != nil:
			at.Entry.Links().Hold.Spared = true
			at.Unlock()
			u.park(victim.Slot, at.Entry.Cost())
		case victim.Refused:
			u.discard(&at, entry.Refused)
		default:
			u.discard(&at, entry.Evicted)
		}
	}
	u.victims = u.victims[:0]
}

// reclaim removes entries whose tags were invalidated.
func (u *Upkeep[K, V]) reclaim() {
	for range passBudget {
		member := u.contents.Tags.NextRetired()
		if member == nil {
			return
		}
		var at table.Cursor[K, V]
		u.contents.Table.LockFunc(&at, member.Hash, func(e *entry.Entry[K, V]) bool { return e.Member() == member })
		u.discard(&at, entry.Invalidated)
	}
}

// discard is a removal by maintenance: it empties a locked place and unlocks it.
// If the place is empty already, a writer got there first and will say so.
func (u *Upkeep[K, V]) discard(at *table.Cursor[K, V], cause entry.Cause) {
	change, _ := u.contents.Put(at, nil, cause, nil)
	at.Unlock()
	if !change.Task.IsZero() {
		u.release(change.Task.Slot)
	}
	if change.Removal.Entry != nil {
		u.removed = append(u.removed, change.Removal)
	}
}

func inSlot[K comparable, V any](slot uint32) func(*entry.Entry[K, V]) bool {
	return func(e *entry.Entry[K, V]) bool {
		s, _ := e.Slot()
		return s == slot
	}
}
