package winnow

import (
	"cmp"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
	"github.com/winnow/winnow/jitter"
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
// side effects. It runs outside all locks, and must not itself write this key.
//
// Compute counts as one read, a hit or a miss. It returns the value that the key
// has afterwards, and whether it has one.
func (c *Cache[K, V]) Compute(key K, decide func(old V, found bool) (V, Action)) (value V, ok bool, err error) {
	var none V
	hash := c.table.Hash(key)
	for first := true; !c.closed.Load(); first = false {
		seen := c.peek(key)
		if first {
			c.recordRead(hash, c.table.Search(hash, key))
			c.observeRead(key, hash, seen)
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
				c.outlives(seen, c.time.recent())
			}
			return old, found, nil
		case action == Update && found:
			e, err = c.rebuild(seen, value, hash)
		case action == Store || action == Update:
			e, err = c.build(key, value, hash, &draft{})
		case action != Remove:
			err = check.Invalid("the Action", action, "it must be Keep, Store, Update or Remove")
		}
		if err != nil {
			return none, false, err
		}

		if done, err := c.commitIfUnchanged(key, hash, seen, e); done {
			if err != nil || e == nil {
				return none, false, err
			}
			return value, true, nil
		}
	}
	return none, false, ErrClosed
}

// commitIfUnchanged writes e, or deletes, if key still has the entry that
// Compute saw, or still has no value if it saw none.
func (c *Cache[K, V]) commitIfUnchanged(key K, hash uint32, seen, e *entry.Entry[K, V]) (bool, error) {
	var at table.Cursor[K, V]
	c.table.Lock(&at, hash, key)
	if found := seen != nil; c.readable(at.Entry) != found || found && at.Entry != seen {
		at.Unlock()
		return false, nil
	}
	switch {
	case e == nil:
		c.commit(&at, key, nil, Deleted)
		return true, nil
	case memberOf(seen) != nil && !c.tooLarge(e) && !c.closed.Load():
		return c.commitUnlessInvalidated(&at, e), nil
	}
	return true, c.store(&at, e)
}

// commitUnlessInvalidated is commit over an entry with tags. An invalidation does
// not take the key's lock, and if one fell between the check and the swap, a value
// computed from the invalidated one would outlive it.
func (c *Cache[K, V]) commitUnlessInvalidated(at *table.Cursor[K, V], e *entry.Entry[K, V]) bool {
	c.tags.Lock()
	if memberOf(at.Entry).Retired() {
		c.tags.Unlock()
		at.Unlock()
		return false
	}
	ch := c.swapIndexed(at, e, Replaced)
	c.tags.Unlock()
	c.loads.supersede(at.Hash, e.Key)
	if c.observed.Load() {
		c.observeWrite(e.Key, at.Hash, e)
	}
	c.unlockAndFinish(at, ch)
	return true
}

// rebuild makes an entry like old with another value.
func (c *Cache[K, V]) rebuild(old *entry.Entry[K, V], value V, hash uint32) (*entry.Entry[K, V], error) {
	x := old.Extras()
	x.Drop(entry.Refreshing)
	if err := c.addCost(&x, old.OwnKey(), value, &draft{}); err != nil {
		return nil, err
	}
	carried, provides := x.Tags.Names()
	x.Links = entry.Links{Tags: tags.NewMember(hash, carried, provides)}
	return entry.NewWith(old.Key, value, &x), nil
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
		d := draft{EntryOptions: options, delay: jitter.Stagger(len(entries), len(values), stagger)}
		e, err := c.build(key, value, c.table.Hash(key), &d)
		if err != nil {
			return err
		}
		entries = append(entries, e)
	}
	var failure error
	for _, e := range entries {
		var at table.Cursor[K, V]
		c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
		failure = cmp.Or(c.store(&at, e), failure)
	}
	return failure
}
