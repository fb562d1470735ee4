package table

import (
	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
)

// Cursor is a locked place in the table. It allows one Store or Delete, and
// must then be unlocked.
type Cursor[K comparable, V any] struct {
	// Entry is what the place held when it was locked, or nil.
	Entry *entry.Entry[K, V]
	Hash  uint32

	crowded      bool // the segment may need to split
	index        int
	home, bucket *Bucket[K, V]
	segment      *Segment[K, V]
	table        *Table[K, V]
}

// Prefetch starts to fetch the bucket that a Lock with this hash will write to.
func (t *Table[K, V]) Prefetch(hash uint32) { prefetch.ForWrite(t.Segment(hash).Home(hash)) }

// Lock points c at the place for key, which has the given hash.
func (t *Table[K, V]) Lock(c *Cursor[K, V], hash uint32, key K) {
	if !t.lockAtHome(c, hash) || c.Entry != nil && c.Entry.Key != key {
		c.Entry, c.bucket, c.index = c.segment.seek(hash, func(e *entry.Entry[K, V]) bool { return e.Key == key })
	}
}

// LockFunc points c at an entry with the given hash that satisfies match.
func (t *Table[K, V]) LockFunc(c *Cursor[K, V], hash uint32, match func(*entry.Entry[K, V]) bool) {
	if !t.lockAtHome(c, hash) || c.Entry != nil && !match(c.Entry) {
		c.Entry, c.bucket, c.index = c.segment.seek(hash, match)
	}
}

// lockAtHome locks the home bucket, and points c at the first likely entry in
// it. It returns false if there is none there but may be elsewhere.
func (t *Table[K, V]) lockAtHome(c *Cursor[K, V], hash uint32) bool {
	s, b := t.lockBucket(hash)
	c.Entry, c.Hash, c.crowded, c.home, c.bucket, c.segment, c.table = nil, hash, false, b, b, s, t
	meta := metadata(b.meta.Load())
	if m := meta.match(tagOf(hash)); m != 0 {
		c.index = m.first()
		c.Entry = b.entries[c.index].Load()
		return c.Entry != nil
	}
	return !meta.overflowed()
}

// Store puts e in the place.
func (c *Cursor[K, V]) Store(e *entry.Entry[K, V]) {
	if c.Entry != nil {
		c.bucket.entries[c.index].Store(e)
	} else {
		c.crowded = c.segment.insert(c.Hash, e) >= crowdedAfter
	}
}

// Delete empties the place, which must hold an entry.
func (c *Cursor[K, V]) Delete() { c.segment.remove(c.Hash, c.bucket, c.index) }

// Unlock releases the place, and grows the table if a Store called for that.
func (c *Cursor[K, V]) Unlock() {
	c.home.unlock()
	if c.crowded {
		c.table.split(c.Hash)
	}
}
