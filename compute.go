package winnow

import (
	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// Action is what [Cache.Compute] does with a key.
type Action uint8

// The actions of Compute.
const (
	Keep   Action = iota // leave the key as it is
	Store                // write the value as Set does
	Update               // write the value, but keep the entry's deadlines and tags if there is one
	Remove               // delete the key
)

// Compute changes a key atomically. It calls decide with the present value, and
// carries out the action only if the key has not been written meanwhile;
// otherwise it asks again. So decide may run more than once, and should have no
// side effects. It runs outside all locks. It may read or hold this key, but must
// not write it, or Compute would ask again for ever.
//
// Compute counts as one read, a hit or a miss. It returns the value that the key
// has afterwards, and whether it has one.
func (c *Cache[K, V]) Compute(key K, decide func(old V, found bool) (V, Action)) (value V, ok bool, err error) {
	var none V
	hash := c.contents.Table.Hash(key)
	var follower *contents.Follower[K, V] // nil on the first try
	defer func() { c.contents.Followers.Remove(follower) }()
	for !c.contents.Closed.Load() {
		seen := c.contents.Peek(key)
		if follower.Follow(seen); follower == nil {
			c.upkeep.RecordRead(hash, c.contents.Table.Search(hash, key))
			c.observers.Read(key, hash, seen)
		}
		old, found := none, seen != nil
		if found {
			old = seen.Value
		}
		value, action := decide(old, found)

		var e *entry.Entry[K, V]
		switch {
		case action == Keep:
			if found && seen.Has(entry.Deadline) {
				c.contents.Touch(seen)
			}
			return old, found, nil
		case action == Update && found:
			e, err = c.contents.Rebuild(seen, value, hash)
		case action == Store || action == Update:
			e, err = c.contents.Build(key, value, hash, &contents.Draft{})
		case action != Remove:
			err = check.Invalid("the Action", action, "it must be Keep, Store, Update or Remove")
		}
		if err != nil {
			return none, false, err
		}

		if done, err := c.writeIfUnchanged(key, hash, seen, follower, e, action); done {
			if err != nil || e == nil {
				return none, false, err
			}
			return value, true, nil
		}
		if follower == nil {
			follower = c.contents.Followers.Add()
		}
	}
	return none, false, ErrClosed
}

// writeIfUnchanged writes e, or deletes, if key still has the value that
// Compute saw, or still has no value if it saw none.
func (c *Cache[K, V]) writeIfUnchanged(key K, hash uint32, seen *entry.Entry[K, V], follower *contents.Follower[K, V], e *entry.Entry[K, V], action Action) (bool, error) {
	var at table.Cursor[K, V]
	c.contents.Table.Lock(&at, hash, key)
	found := seen != nil
	if c.contents.Readable(at.Entry) != found || found && !follower.Finds(&at, seen) {
		at.Unlock()
		return false, nil
	}
	if action == Update && found && at.Entry != seen {
		e = withDeadlinesOf(at.Entry, e)
	}
	if e == nil {
		c.delete(&at, key)
		return true, nil
	}
	// A value that is computed from another must not outlive that one's invalidation.
	return c.store(&at, e, func() contents.Verdict {
		if seen.Member().Retired() {
			return contents.Reject
		}
		return contents.Accept
	})
}

// withDeadlinesOf returns a copy of e with the deadlines of another entry.
func withDeadlinesOf[K comparable, V any](other, e *entry.Entry[K, V]) *entry.Entry[K, V] {
	x := e.Extras()
	for _, f := range [...]entry.Field{entry.Deadline, entry.Written, entry.Lifetime, entry.RefreshAt} {
		if x.Drop(f); other.Has(f) {
			x.Set(f, other.Word(f, 0))
		}
	}
	return e.With(&x)
}

// SetIfAbsent stores a value unless key has one. It returns the value that key
// has afterwards, and whether that is the one given.
func (c *Cache[K, V]) SetIfAbsent(key K, value V) (actual V, stored bool, err error) {
	actual, _, err = c.Compute(key, func(_ V, found bool) (V, Action) {
		if stored = !found; found {
			return value, Keep
		}
		return value, Store
	})
	return actual, stored && err == nil, err
}
