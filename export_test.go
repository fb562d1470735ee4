package winnow

import (
	"errors"
	"fmt"

	"github.com/winnow/winnow/internal/entry"
)

// UseHash replaces the hash of a cache that has not been used yet.
func (c *Cache[K, V]) UseHash(hash func(K) uint32) { c.table.Init(hash) }

// Check finishes maintenance, and then verifies that the table, the slots, the
// policy, the wheel and the tag index agree. No write may be under way.
func (c *Cache[K, V]) Check() error {
	c.CleanUp()
	u := c.upkeep
	u.mu.Lock()
	defer u.mu.Unlock()
	n := census{slots: map[uint32]bool{}, tags: map[string]bool{}}
	for e := range c.table.All() {
		if err := c.checkEntry(e, &n); err != nil {
			return fmt.Errorf("key %v: %w", e.Key, err)
		}
	}
	return errors.Join(
		u.policy.Check(), c.checkSlots(&n), c.checkCosts(&n), c.checkWheel(&n),
		agree("tags on entries", len(n.tags), "groups in the index", c.tags.Len()),
	)
}

// census is what the table holds.
type census struct {
	slots            map[uint32]bool
	tags             map[string]bool
	timed, parked    int
	cost, parkedCost int64
}

func (c *Cache[K, V]) checkEntry(e *entry.Entry[K, V], n *census) error {
	u := c.upkeep
	found, hash := c.table.Find(e.Key)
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
	case memberOf(e).Retired():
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
	carried, _ := memberOf(e).Names()
	for _, tag := range carried {
		n.tags[tag] = true
	}
	return nil
}

func (c *Cache[K, V]) checkSlots(n *census) error {
	u := c.upkeep
	free := map[uint32]bool{}
	for i := range uint32(u.slots.spare) {
		slot := *u.slots.free.At(i)
		if n.slots[slot] || free[slot] || slot == 0 || int(slot) > u.slots.taken+u.slots.spare {
			return fmt.Errorf("free slot %d is in use, listed twice or out of range", slot)
		}
		free[slot] = true
	}
	return errors.Join(
		agree("entries", len(n.slots), "slots taken", u.slots.taken),
		agree("entries that are not parked", len(n.slots)-n.parked, "slots in the policy", u.policy.Len()),
		agree("parked entries", n.parked, "parked slots", len(u.parked.costs)),
	)
}

func (c *Cache[K, V]) checkCosts(n *census) error {
	u := c.upkeep
	if room := max(0, c.limit.Load()-n.parkedCost); n.cost-n.parkedCost > room {
		return fmt.Errorf("entries cost %d, with room for %d", n.cost-n.parkedCost, room)
	}
	return errors.Join(
		agree("cost of entries that are not parked", n.cost-n.parkedCost, "cost in the policy", u.policy.Cost()),
		agree("cost of parked entries", n.parkedCost, "parked cost", u.parked.cost),
	)
}

func (c *Cache[K, V]) checkWheel(n *census) error {
	u := c.upkeep
	if u.wheel == nil {
		return agree("entries with a deadline", n.timed, "timers", 0)
	}
	if next := c.nextSweep(); next < u.alarmAt && !c.closed.Load() && !c.options.WallClock {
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
	Slots   int // the most that were ever in use at once
	Timers  int
	Tags    int
	Parked  int
	// CatchingUp reports whether the timer for queued writes is set.
	CatchingUp bool
}

// Innards runs no maintenance, so unlike Len it shows what the cache did unasked.
func (c *Cache[K, V]) Innards() Innards {
	u := c.upkeep
	u.mu.Lock()
	defer u.mu.Unlock()
	in := Innards{
		Slots: u.slots.taken + u.slots.spare, Tags: c.tags.Len(), Parked: len(u.parked.costs),
		CatchingUp: u.deferred.Load(),
	}
	for range c.table.All() {
		in.Entries++
	}
	if u.wheel != nil {
		in.Timers = u.wheel.Len()
	}
	return in
}

// PauseMaintenance takes the maintenance lock, so that writes queue their tasks.
func (c *Cache[K, V]) PauseMaintenance() (resume func()) {
	c.upkeep.mu.Lock()
	return c.upkeep.mu.Unlock
}

// Pending returns the number of timers that are set.
func (c *FakeClock) Pending() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.timers)
}

// Epoch returns the policy's epoch, as reads see it.
func (c *Cache[K, V]) Epoch() uint32 { return c.epoch.Load() }

// ReadsClockEarly reports whether lookups read the clock as they fetch the entry.
func (c *Cache[K, V]) ReadsClockEarly() bool { return c.timed.Load() }
