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
	c.contents.Invalidate(tags...)
	c.deliver(c.upkeep.Reclaim())
}

// DeleteFunc removes the entries for which match returns true, and returns how
// many Get would have found. It visits every entry, and forgets every key that
// is remembered as not found.
//
// A load under way will be stored only if match rejects its result. So match
// may be called after DeleteFunc returns, from other goroutines.
func (c *Cache[K, V]) DeleteFunc(match func(K, V) bool) int {
	c.contents.Tags.Purge(match)
	deleted := 0
	for e := range c.contents.Table.All() {
		if c.deleteIfMatched(e, match) {
			deleted++
		}
	}
	return deleted
}

// maxRematches is how often DeleteFunc asks about a key that changes each time it
// has matched. Then the key goes anyway: match itself may be what changes it.
const maxRematches = 16

// deleteIfMatched reports whether it deleted a value that Get would have found.
func (c *Cache[K, V]) deleteIfMatched(e *entry.Entry[K, V], match func(K, V) bool) bool {
	for asked := 0; e != nil && (e.Has(entry.Negative) || match(e.OwnKey(), e.Value)); asked++ {
		var at table.Cursor[K, V]
		c.contents.Lock(&at, e.Key)
		if at.Entry == e || asked == maxRematches {
			return c.delete(&at, e.Key)
		}
		// It may be the same value with another deadline, so ask again.
		e = at.Entry
		at.Unlock()
	}
	return false
}
