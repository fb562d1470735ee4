package contents

import (
	"cmp"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/table"
)

// Change is what is left to do once a key's lock is released.
type Change[K comparable, V any] struct {
	Task    Task[K, V]
	Removal Removal[K, V]
}

// Removal is a value that the listener is to hear of. The zero value is none.
type Removal[K comparable, V any] struct {
	Entry *entry.Entry[K, V]
	Cause entry.Cause
}

// Task tells maintenance of a change to the table. The zero value is no task. Tasks
// can arrive in any order, so each is safe whenever it runs:
//
//   - With an entry, it admits that entry by giving it a slot. It does nothing
//     if the entry has left.
//   - With a slot and [Review], it reads the cost and deadline of whichever
//     entry has the slot by then. [Rewritten] adds that the key was written.
//   - With a slot alone, it frees the slot. Only whoever took the slot's entry
//     out of the table sends one, so a slot is never reused meanwhile.
//
// It is kept to two words so that a change travels in registers.
type Task[K comparable, V any] struct {
	Entry      *entry.Entry[K, V]
	Hash, Slot uint32
}

// These are bits beside a task's slot.
const (
	Review    = 1 << 31
	Rewritten = 1 << 30
)

// IsZero reports whether there is no task.
func (t Task[K, V]) IsZero() bool { return t.Entry == nil && t.Slot == 0 }

// Verdict is what a precondition says of a write.
type Verdict uint8

// The verdicts.
const (
	Accept Verdict = iota // put the entry in the place
	Reject                // leave the place as it is
	Erase                 // empty the place
)

// Same is the cause for an entry that holds the very value that it replaces, so that
// nothing leaves.
const Same entry.Cause = 0

// Put is the one way in which the table changes. It puts e, or nothing, at a locked
// place. What was there leaves for the given cause, unless it had already lapsed.
//
// A precondition, if there is one, has the last word. An invalidation of a tag does
// not take the key's lock, so if either entry has tags, the precondition and the
// change are made under the index's lock as well.
func (c *Contents[K, V]) Put(at *table.Cursor[K, V], e *entry.Entry[K, V], cause entry.Cause, precondition func() Verdict) (Change[K, V], Verdict) {
	old := at.Entry
	if precondition == nil && !c.reports && (old == nil || !old.Has(entry.Linked)) && (e == nil || !e.Has(entry.Linked)) {
		return Change[K, V]{Task: c.exchange(at, e)}, Accept // what the rest comes to for a plain write
	}
	if old.Member() != nil || e.Member() != nil {
		c.Tags.Lock()
		defer c.Tags.Unlock()
	}
	verdict := Accept
	if precondition != nil {
		verdict = precondition()
	}
	switch verdict {
	case Reject:
		return Change[K, V]{}, Reject
	case Erase:
		e, cause = nil, cmp.Or(cause, entry.Replaced)
	}
	var gone Removal[K, V]
	if old != nil && cause != Same && (c.reports || old.Has(entry.Linked)) {
		gone = c.depart(old, cmp.Or(c.Lapsed(old), cause))
	}
	if from, to := old.Member(), e.Member(); from != to {
		c.Tags.Replace(from, to)
	}
	return Change[K, V]{c.exchange(at, e), gone}, verdict
}

// Amend gives the entry at a locked place other optional parts. To everyone else it
// remains the same entry.
func (c *Contents[K, V]) Amend(at *table.Cursor[K, V], x *entry.Extras) Change[K, V] {
	c.Recharge(at.Entry, x)
	return c.PutCopy(at, at.Entry.With(x))
}

// PutCopy is Amend for a copy that the caller has made.
func (c *Contents[K, V]) PutCopy(at *table.Cursor[K, V], e *entry.Entry[K, V]) Change[K, V] {
	change, _ := c.Put(at, e, Same, nil)
	change.Task.Slot &^= Rewritten
	c.Followers.move(at.Entry, e)
	return change
}

func (c *Contents[K, V]) depart(e *entry.Entry[K, V], cause entry.Cause) Removal[K, V] {
	if hold := e.Links().Hold; hold != nil && hold.Count > 0 {
		hold.Cause = cause // the last release reports it
		return Removal[K, V]{}
	}
	return c.Report(e, cause)
}

// Report counts a value as gone, and returns what the listener is to hear of it. It
// needs the key's lock.
func (c *Contents[K, V]) Report(e *entry.Entry[K, V], cause entry.Cause) Removal[K, V] {
	c.Counters.Add(observe.Removals(cause))
	if c.TrackAge && c.Counters != nil && (cause == entry.Evicted || cause == entry.Refused) {
		now := c.Time.Now()
		c.Counters.EvictionAges.Add(clock.Between(e.Time(entry.StoredAt, now), now))
	}
	if c.Expect == nil || e.Has(entry.Negative) {
		return Removal[K, V]{}
	}
	c.Expect()
	return Removal[K, V]{e, cause}
}

// exchange changes the table, and returns what maintenance must hear of it.
func (c *Contents[K, V]) exchange(at *table.Cursor[K, V], e *entry.Entry[K, V]) Task[K, V] {
	t := Task[K, V]{Entry: e, Hash: at.Hash}
	if old := at.Entry; old != nil {
		repriced := c.Minimize == LoadTime && e != nil && passOnMissTime(old, e)
		slot, slotted := old.Retire()
		switch {
		case !slotted:
		case e == nil:
			t.Slot = slot
		default:
			e.Succeed(old, slot)
			if t.Entry = nil; repriced || (old.Has(reviewed) || e.Has(reviewed)) && needsReview(old, e) {
				t.Slot = slot | Review | Rewritten
			}
		}
	}
	if e != nil {
		at.Store(e)
	} else if at.Entry != nil {
		at.Delete()
	}
	return t
}

// reviewed are the parts of an entry that maintenance keeps track of.
const reviewed = entry.Cost | entry.Deadline | entry.Linked

// needsReview reports whether maintenance must know that e has replaced old. A
// later deadline needs nothing: the wheel finds it when the old one comes up.
func needsReview[K comparable, V any](old, e *entry.Entry[K, V]) bool {
	hold := old.Links().Hold
	return old.Cost() != e.Cost() || hold != nil && hold.Spared ||
		old.Has(entry.Deadline) != e.Has(entry.Deadline) || old.Has(entry.Negative) != e.Has(entry.Negative) ||
		e.Time(entry.Deadline, clock.Forever) < old.Time(entry.Deadline, clock.Forever)
}
