package winnow

import (
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// A write has three steps. The entry is built with no lock held. It is put in
// the table under the key's lock, which yields a change. Then the lock is let
// go, and the change is passed on to maintenance and to the listener.
//
// Locks are taken in this order: maintenance, a key's, then either the tag
// index or a shard of the flights.

// change is what a write has left to do after it unlocks its key.
type change[K comparable, V any] struct {
	task    task[K, V]
	removal removal[K, V]
}

func (c *Cache[K, V]) set(key K, value V, d *draft) error {
	hash := c.table.Hash(key)
	c.table.Prefetch(hash) // the bucket arrives while the entry is built
	e, err := c.build(key, value, hash, d)
	if err != nil {
		return err
	}
	var at table.Cursor[K, V]
	c.table.Lock(&at, hash, key)
	return c.store(&at, e)
}

// store puts e at a locked place, if the cache can take it, and unlocks it.
func (c *Cache[K, V]) store(at *table.Cursor[K, V], e *entry.Entry[K, V]) error {
	switch {
	case c.closed.Load():
		at.Unlock()
		return ErrClosed
	case e.Has(entry.Cost) && c.tooLarge(e):
		c.commit(at, e.Key, nil, Replaced)
		c.report(removal[K, V]{e, Refused})
		return ErrTooLarge
	}
	overwrite := at.Entry != nil
	c.commit(at, e.Key, e, Replaced)
	if epoch := c.epoch.Load(); overwrite && !e.Touched(epoch) {
		c.recordOverwrite(e, epoch)
	}
	return nil
}

func (c *Cache[K, V]) tooLarge(e *entry.Entry[K, V]) bool {
	return e.Cost() > c.limit.Load()
}

// commit is a write by the user: it puts e, or nothing, at a locked place,
// overrules any load of the key, and unlocks the place.
func (c *Cache[K, V]) commit(at *table.Cursor[K, V], key K, e *entry.Entry[K, V], cause Cause) {
	c.loads.supersede(at.Hash, key)
	if c.observed.Load() && cause != Cleared {
		c.observeWrite(key, at.Hash, e)
	}
	c.unlockAndFinish(at, c.swap(at, e, cause))
}

func (c *Cache[K, V]) unlockAndFinish(at *table.Cursor[K, V], ch change[K, V]) {
	at.Unlock()
	c.finish(ch)
}

func (c *Cache[K, V]) finish(ch change[K, V]) {
	if !ch.task.isZero() {
		c.submit(ch.task)
	} else if c.tags.Backlog() {
		c.requestCatchUp()
	}
	if ch.removal.entry != nil {
		c.report(ch.removal)
	}
}

// swap puts e, or nothing, at a locked place. What was there leaves for the
// given cause, unless it had already lapsed.
func (c *Cache[K, V]) swap(at *table.Cursor[K, V], e *entry.Entry[K, V], cause Cause) change[K, V] {
	if !c.reports && (at.Entry == nil || !at.Entry.Has(entry.Linked)) && (e == nil || !e.Has(entry.Linked)) {
		return change[K, V]{task: c.exchange(at, e)}
	}
	if memberOf(at.Entry) != nil || memberOf(e) != nil {
		c.tags.Lock()
		defer c.tags.Unlock()
	}
	return c.swapIndexed(at, e, cause)
}

// swapIndexed is swap with the tag index locked, if either entry is in it.
func (c *Cache[K, V]) swapIndexed(at *table.Cursor[K, V], e *entry.Entry[K, V], cause Cause) change[K, V] {
	old := at.Entry
	gone := c.departure(old, cause)
	if from, to := memberOf(old), memberOf(e); from != nil || to != nil {
		c.tags.Replace(from, to)
	}
	return change[K, V]{c.exchange(at, e), gone}
}

// amend gives the entry at a locked place other optional parts. To everyone
// else it remains the same entry.
func (c *Cache[K, V]) amend(at *table.Cursor[K, V], x *entry.Extras) change[K, V] {
	return change[K, V]{task: c.exchange(at, entry.NewWith(at.Entry.Key, at.Entry.Value, x))}
}

// exchange changes the table, and returns what maintenance must hear of it.
func (c *Cache[K, V]) exchange(at *table.Cursor[K, V], e *entry.Entry[K, V]) task[K, V] {
	t := task[K, V]{entry: e, hash: at.Hash}
	if old := at.Entry; old != nil {
		slot, slotted := old.Retire()
		switch {
		case !slotted:
		case e == nil:
			t.slot = slot
		default:
			e.Succeed(old, slot)
			if t.entry = nil; (old.Has(reviewed) || e.Has(reviewed)) && needsReview(old, e) {
				t.slot = slot | reviewBit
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
	return old.Cost() != e.Cost() || old.Links().Hold != nil ||
		old.Has(entry.Deadline) != e.Has(entry.Deadline) || old.Has(entry.Negative) != e.Has(entry.Negative) ||
		e.Time(entry.Deadline, Forever) < old.Time(entry.Deadline, Forever)
}

func memberOf[K comparable, V any](e *entry.Entry[K, V]) *tags.Member {
	if e == nil || !e.Has(entry.Linked) {
		return nil
	}
	return e.Links().Tags
}
