package upkeep

import (
	"errors"
	"fmt"

	"github.com/winnow/winnow/internal/entry"
)

// This file is for tests, which cannot reach the lock from other packages.

// Check verifies that the table, the slots, the policy, the wheel and the tag index
// agree. Maintenance must be finished, and no write under way.
func (u *Upkeep[K, V]) Check() error {
	u.mu.Lock()
	defer u.mu.Unlock()
	n := census{slots: map[uint32]bool{}, tags: map[string]bool{}}
	for e := range u.contents.Table.All() {
		if err := u.checkEntry(e, &n); err != nil {
			return fmt.Errorf("key %v: %w", e.Key, err)
		}
	}
	return errors.Join(
		u.policy.Check(), u.checkSlots(&n), u.checkCosts(&n), u.checkWheel(&n),
		agree("tags on entries", len(n.tags), "groups in the index", u.contents.Tags.Len()),
	)
}

// census is what the table holds.
type census struct {
	slots            map[uint32]bool
	tags             map[string]bool
	timed, parked    int
	cost, parkedCost int64
}

func (u *Upkeep[K, V]) checkEntry(e *entry.Entry[K, V], n *census) error {
	found, hash := u.contents.Table.Find(e.Key)
	slot, slotted := e.Slot()
	_, parked := u.parked.costs[slot]
	switch {
	case found != e:
		return errors.New("a search does not find the entry")
	case !slotted:
		return errors.New("the entry has no slot")
	case n.slots[slot]:
		return fmt.Errorf("another entry has slot %d too", slot)
	case parked == u.policy.Contains(slot):
		return fmt.Errorf("slot %d must be either parked or in the policy, and both are %t", slot, parked)
	case u.policy.Hash(slot) != hash:
		return fmt.Errorf("the policy has another hash for slot %d", slot)
	case parked && e.Links().Hold == nil:
		return errors.New("the entry is parked, but not held")
	case e.Member().Retired():
		return errors.New("the entry is invalidated, but was not reclaimed")
	}
	n.slots[slot] = true
	n.cost += e.Cost()
	if parked {
		n.parked++
		n.parkedCost += e.Cost()
	}
	if e.Has(entry.Deadline) {
		n.timed++
	}
	carried, _ := e.Member().Names()
	for _, tag := range carried {
		n.tags[tag] = true
	}
	return nil
}

func (u *Upkeep[K, V]) checkSlots(n *census) error {
	free := map[uint32]bool{}
	for i := range uint32(u.slots.spare) {
		slot := *u.slots.free.At(i)
		if n.slots[slot] || free[slot] || slot == 0 || slot > u.slots.listed {
			return fmt.Errorf("free slot %d is in use, listed twice or out of range", slot)
		}
		free[slot] = true
	}
	return errors.Join(
		agree("entries", len(n.slots), "slots taken", u.slots.taken),
		agree("slots taken or free", u.slots.taken+u.slots.spare, "the highest slot", int(u.slots.top)),
		agree("entries that are not parked", len(n.slots)-n.parked, "slots in the policy", u.policy.Len()),
		agree("parked entries", n.parked, "parked slots", len(u.parked.costs)),
	)
}

func (u *Upkeep[K, V]) checkCosts(n *census) error {
	if room := max(0, u.contents.Limit.Load()-n.parkedCost); n.cost-n.parkedCost > room {
		return fmt.Errorf("entries cost %d, with room for %d", n.cost-n.parkedCost, room)
	}
	return errors.Join(
		agree("cost of entries that are not parked", n.cost-n.parkedCost, "cost in the policy", u.policy.Cost()),
		agree("cost of parked entries", n.parkedCost, "parked cost", u.parked.cost),
	)
}

func (u *Upkeep[K, V]) checkWheel(n *census) error {
	if u.wheel == nil {
		return agree("entries with a deadline", n.timed, "timers", 0)
	}
	if next := u.nextSweep(); next < u.alarmAt && !u.contents.Closed.Load() && !u.contents.WallClock {
		return fmt.Errorf("the wheel has work at %v, but the alarm is set for %v", next, u.alarmAt)
	}
	return errors.Join(u.wheel.Check(), agree("entries with a deadline", n.timed, "timers", u.wheel.Len()))
}

func agree[T comparable](aName string, a T, bName string, b T) error {
	if a != b {
		return fmt.Errorf("%s: %v, but %s: %v", aName, a, bName, b)
	}
	return nil
}

// Innards are the sizes of a cache's parts.
type Innards struct {
	Entries int // in the table, expired or not
	Slots   int // the highest that may be in use
	Timers  int
	Tags    int
	Parked  int
	// CatchingUp reports whether the timer for queued writes is set.
	CatchingUp bool
}

// Innards runs no maintenance, so unlike Len it shows what the cache did unasked.
func (u *Upkeep[K, V]) Innards() Innards {
	u.mu.Lock()
	defer u.mu.Unlock()
	in := Innards{
		Slots: int(u.slots.top), Tags: u.contents.Tags.Len(), Parked: len(u.parked.costs),
		CatchingUp: u.deferred.Load(),
	}
	for range u.contents.Table.All() {
		in.Entries++
	}
	if u.wheel != nil {
		in.Timers = u.wheel.Len()
	}
	return in
}

// Pause takes the lock, so that writes queue their tasks.
func (u *Upkeep[K, V]) Pause() (resume func()) {
	u.mu.Lock()
	return u.mu.Unlock
}
