package upkeep

import (
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/table"
)

// A cache that has lost many entries gives back the memory that served them. The arrays
// of the policy and the wheel reach to the highest slot, so the entries in high slots move
// to free low ones. Then the table merges its segments, and the tag index moves to a
// smaller map. The work goes in bounded steps, which writers do only under a limit in bytes.

const (
	minShrinkSlots = 256 // fewer free slots are not worth the work
	// Where writes have emptied the cache, the alarm does the work after this long.
	shrinkDelay    = time.Second
	entriesPerStep = 32 // that leave, for each step that a writer does
	// Under a limit in bytes, Shrink measures and evicts this many times.
	settlingRounds = 4
)

type shrinkStage uint8

const (
	notShrinking shrinkStage = iota
	movingSlots
	listingSlots // the top slot cannot move for now, so the free ones below it go back into use
	mergingTable
	movingTags
	shrunk
)

type shrinker struct {
	stage    shrinkStage
	merging  table.Shrinking
	shrinkAt time.Duration
}

// Shrink gives memory back if an eighth of the slots are free. It is for a cache whose
// user has just made it smaller. Unasked, the cache waits until half are.
func (u *Upkeep[K, V]) Shrink() []contents.Removal[K, V] {
	u.mu.Lock()
	defer u.mu.Unlock()
	more := u.pass(contents.Task[K, V]{})
	u.startShrinking(8)
	removed := u.finish(more)
	// Entries that make way for the structures stop paying their shares of them.
	for round := 0; round < settlingRounds && u.contents.Scale != nil; round++ {
		if u.startShrinking(8); u.stage == notShrinking {
			u.measureStructures()
		}
		removed = append(removed, u.finish(true)...)
	}
	return removed
}

// The methods from here on need the lock.

// sparse reports whether one slot in so many is free.
func (u *Upkeep[K, V]) sparse(oneIn int) bool {
	free := int(u.slots.top) - u.slots.taken
	return free >= minShrinkSlots && free >= int(u.slots.top)/oneIn
}

func (u *Upkeep[K, V]) scheduleShrinking() {
	if u.shrinkAt == clock.Forever {
		u.shrinkAt, u.recheck = clock.After(u.contents.Time.Now(), shrinkDelay), true
	}
}

// shrinkForRoom is for a pass under a limit in bytes, which has left so many fewer entries.
// The structures that served them take room from new ones, so those cannot wait for the alarm.
// Once begun, the work goes on in every pass, since no slot is reused until it is listed again.
func (u *Upkeep[K, V]) shrinkForRoom(fewer int) {
	if u.stage == notShrinking && (fewer <= 0 || !u.sparse(2)) {
		return
	}
	for range 1 + max(fewer, 0)/entriesPerStep {
		if !u.shrinkStep() {
			return
		}
	}
	u.scheduleShrinking()
}

func (u *Upkeep[K, V]) startShrinking(oneIn int) {
	if u.stage != movingSlots && u.stage != listingSlots && u.sparse(oneIn) {
		u.stage, u.merging = movingSlots, table.Shrinking{}
		u.slots = slots{taken: u.slots.taken, top: u.slots.top} // with no free slot listed
	}
}

// shrinkStep does a bounded part of the work, and reports whether to go on at once.
func (u *Upkeep[K, V]) shrinkStep() (more bool) {
	if u.stage == notShrinking {
		u.startShrinking(2)
	}
	switch u.stage {
	case notShrinking:
		u.shrinkAt = clock.Forever
		return false
	case movingSlots, listingSlots:
		u.compactSlots()
	case mergingTable:
		if u.contents.Table.Shrink(&u.merging, passBudget) {
			u.stage = movingTags
		}
	case movingTags:
		if !u.contents.Tags.Shrink(passBudget) {
			break
		}
		if u.stage = shrunk; u.contents.Scale != nil {
			u.measureStructures()
		}
	case shrunk: // if the slots are still sparse, the last pass has set the alarm
		u.stage = notShrinking
		return false
	}
	return true
}

// compactSlots works from both ends: it lists free slots from the bottom up, and fills
// them from the top down.
func (u *Upkeep[K, V]) compactSlots() {
	s := &u.slots
	for budget := 8 * passBudget; budget > 0; budget-- {
		switch {
		case s.listed == s.top:
			u.trim()
			u.stage = mergingTable
			return
		case !u.isTaken(s.top):
			s.top--
		case s.spare == 0 || u.stage == listingSlots:
			if s.listed++; !u.isTaken(s.listed) {
				s.list(s.listed)
			}
		case u.moveDown(s.top):
			budget -= 7
		default:
			u.stage = listingSlots // its entry has left, and the writer has yet to say so
		}
	}
}

func (u *Upkeep[K, V]) isTaken(slot uint32) bool {
	if u.policy.Contains(slot) {
		return true
	}
	_, parked := u.parked.costs[slot]
	return parked
}

// moveDown gives the entry in a slot a free one. A review of the old slot may be on its
// way and would find nothing, so this does that task's work too.
func (u *Upkeep[K, V]) moveDown(from uint32) (moved bool) {
	var at table.Cursor[K, V]
	u.contents.Table.LockFunc(&at, u.policy.Hash(from), inSlot[K, V](from))
	defer at.Unlock()
	e := at.Entry
	if e == nil {
		return false
	}
	to := u.slots.take()
	if e.Renumber(to); u.policy.Contains(from) {
		u.policy.Move(from, to)
		u.policy.Reprice(to, e.Cost(), u.contents.Price(e))
	} else {
		u.readmit(to, at.Hash, e) // to be parked again if it is still held
	}
	u.schedule(to, e)
	u.release(from)
	return true
}

func (u *Upkeep[K, V]) trim() {
	slots := int(u.slots.top) + 1
	u.policy.Trim(slots)
	if u.wheel != nil {
		u.wheel.Trim(slots)
	}
	if len(u.parked.costs) == 0 {
		u.parked.costs = nil
	}
}
