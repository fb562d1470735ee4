package winnow

import (
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// InvalidateTags removes every entry that carries one of the tags, and those
// that depend on them through [EntryOptions.Provides]. A load under way that
// turns out to carry one will not be stored.
//
// Its time does not grow with the number of entries that carry a tag: they are
// unreadable at once, and are freed in bounded passes. So a tag also serves as
// a versioned namespace, and entries written afterwards start a new version.
func (c *Cache[K, V]) InvalidateTags(tags ...string) {
	c.tags.Lock()
	c.tags.Invalidate(tags)
	c.tags.Unlock()
	if !c.tags.Backlog() {
		return
	}
	if c.upkeep.mu.TryLock() {
		c.passOnce(task[K, V]{})
	} else {
		c.requestCatchUp()
	}
}

// DeleteFunc removes the entries for which match returns true, and returns how
// many Get would have found. It visits every entry, and forgets every key that
// is remembered as not found.
//
// A load under way will be stored only if match rejects its result. So match
// may be called after DeleteFunc returns, from other goroutines.
func (c *Cache[K, V]) DeleteFunc(match func(K, V) bool) int {
	c.loads.vetoAll(match)
	c.observeDeleteFunc(match)
	c.tags.Advance()
	deleted := 0
	for e := range c.table.All() {
		for e != nil && (e.Has(entry.Negative) || match(e.Key, e.Value)) {
			var at table.Cursor[K, V]
			c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
			if at.Entry == e {
				if c.readable(e) {
					deleted++
				}
				c.commit(&at, e.Key, nil, Deleted)
				break
			}
			// It may be the same value with another deadline, so ask again.
			e = at.Entry
			at.Unlock()
		}
	}
	return deleted
}
