package winnow

import (
	"cmp"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/jitter"
)

// A write has three steps. The entry is built with no lock held. It is put in the table
// under the key's lock, which yields a change. Then the lock is let go, and the change
// is passed on to maintenance and to the listener.

// SetAll stores a batch. It lengthens the entries' lifetimes by even steps from
// zero up to stagger, so that they do not all fall due together.
//
// If any entry is invalid, it stores none. If some are too large, it stores the
// rest and returns [ErrTooLarge].
func (c *Cache[K, V]) SetAll(values map[K]V, options EntryOptions, stagger time.Duration) error {
	if err := cmp.Or(options.validate(), check.NotNegative("stagger", stagger)); err != nil {
		return err
	}
	entries := make([]*entry.Entry[K, V], 0, len(values))
	for key, value := range values {
		d := contents.Draft{Options: contents.Options(options), Delay: jitter.Stagger(len(entries), len(values), stagger)}
		e, err := c.contents.Build(key, value, c.contents.Table.Hash(key), &d)
		if err != nil {
			return err
		}
		entries = append(entries, e)
	}
	var failure error
	for _, e := range entries {
		var at table.Cursor[K, V]
		c.contents.Lock(&at, e.Key)
		_, err := c.store(&at, e, nil)
		failure = cmp.Or(err, failure)
	}
	return failure
}

func (c *Cache[K, V]) set(key K, value V, d *contents.Draft) error {
	hash := c.contents.Table.Hash(key)
	c.contents.Table.Prefetch(hash) // the bucket arrives while the entry is built
	e, err := c.contents.Build(key, value, hash, d)
	if err != nil {
		return err
	}
	var at table.Cursor[K, V]
	c.contents.Table.Lock(&at, hash, key)
	_, err = c.store(&at, e, nil)
	return err
}

// store writes e at a locked place if the cache can take it, and unlocks the place. It
// returns false only if the precondition rejects it.
func (c *Cache[K, V]) store(at *table.Cursor[K, V], e *entry.Entry[K, V], precondition func() contents.Verdict) (bool, error) {
	switch {
	case c.contents.Closed.Load():
		at.Unlock()
		return true, ErrClosed
	case e.Has(entry.Cost) && c.contents.TooLarge(e):
		c.refuse(at, e)
		return true, ErrTooLarge
	}
	overwrite := at.Entry != nil
	if !c.write(at, e.Key, e, entry.Replaced, precondition) {
		return false, nil
	}
	if epoch := c.upkeep.Epoch(); overwrite && !e.Touched(epoch) {
		c.finish(contents.Change[K, V]{Task: c.upkeep.RecordOverwrite(e, epoch)})
	}
	if c.listener != nil {
		c.listener.Help()
	}
	return true, nil
}

// refuse empties a locked place instead of putting e there, and unlocks it. The listener
// gets both values in one batch, where a Close from its first call finds the second.
func (c *Cache[K, V]) refuse(at *table.Cursor[K, V], e *entry.Entry[K, V]) {
	refused := contents.Change[K, V]{Removal: c.contents.Report(e, entry.Refused)}
	change, _ := c.put(at, e.Key, nil, entry.Replaced, nil)
	at.Unlock()
	c.deliver(c.submit(refused, c.submit(change, nil)))
}

// delete empties a locked place and unlocks it. It reports whether a read would have
// found a value there.
func (c *Cache[K, V]) delete(at *table.Cursor[K, V], key K) bool {
	found := c.contents.Readable(at.Entry)
	c.write(at, key, nil, entry.Deleted, nil)
	return found
}

// write is put for a writer: it also unlocks the place and passes the change on.
func (c *Cache[K, V]) write(at *table.Cursor[K, V], key K, e *entry.Entry[K, V], cause entry.Cause, precondition func() contents.Verdict) bool {
	change, done := c.put(at, key, e, cause, precondition)
	at.Unlock()
	if change != (contents.Change[K, V]{}) || c.contents.Tags.Backlog() {
		c.finish(change)
	}
	return done
}

// put is every write by the user. It puts e, or nothing, at a locked place, and
// overtakes any load of the key.
func (c *Cache[K, V]) put(at *table.Cursor[K, V], key K, e *entry.Entry[K, V], cause entry.Cause, precondition func() contents.Verdict) (contents.Change[K, V], bool) {
	change, verdict := c.contents.Put(at, e, cause, precondition)
	if verdict == contents.Reject {
		return change, false
	}
	if c.loads.MayHave(at.Hash) {
		c.overtake(key, at.Hash)
	}
	if c.observers.On() && cause != entry.Cleared {
		c.observers.Write(key, at.Hash, e)
	}
	return change, true
}

// finish passes on a writer's change. The writer calls the listener itself.
func (c *Cache[K, V]) finish(change contents.Change[K, V]) {
	if c.listener == nil {
		c.upkeep.Submit(change.Task, nil)
		return
	}
	c.listener.Deliver(c.submit(change, make([]contents.Removal[K, V], 0, 4)))
}

// finishBehind is finish for those who must not wait for the listener.
func (c *Cache[K, V]) finishBehind(change contents.Change[K, V]) {
	c.post(c.submit(change, make([]contents.Removal[K, V], 0, 4)))
}

func (c *Cache[K, V]) submit(change contents.Change[K, V], removed []contents.Removal[K, V]) []contents.Removal[K, V] {
	if removed = c.upkeep.Submit(change.Task, removed); change.Removal.Entry != nil {
		removed = append(removed, change.Removal)
	}
	return removed
}
