package winnow

import (
	"time"

	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
)

// Entry is a value with what the cache knows about it.
type Entry[V any] struct {
	Value     V
	Cost      int64
	ExpiresAt time.Time // zero if it never expires
	RefreshAt time.Time // zero if it has no time to refresh
	Tags      []string
	Provides  []string
}

// Peek is Get without a trace: it changes no statistic, deadline or rank.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) {
	if e := c.peek(key); e != nil {
		return e.Value, true
	}
	return value, false
}

// Inspect is Peek with the entry's details.
func (c *Cache[K, V]) Inspect(key K) (Entry[V], bool) {
	e := c.peek(key)
	if e == nil {
		return Entry[V]{}, false
	}
	date := c.time.date()
	dateOf := func(f entry.Field) time.Time {
		if t := e.Time(f, Forever); t != Forever {
			// From the present date, which may have been set since the origin.
			return date.Add(t - date.Sub(c.time.origin))
		}
		return time.Time{}
	}
	details := Entry[V]{Value: e.Value, Cost: e.Cost(), ExpiresAt: dateOf(entry.Deadline), RefreshAt: dateOf(entry.RefreshAt)}
	details.Tags, details.Provides = e.Links().Tags.Names()
	return details, true
}

func (c *Cache[K, V]) peek(key K) *entry.Entry[K, V] {
	e, _ := c.table.Find(key)
	for e != nil && !c.readable(e) {
		e = c.successor(e)
	}
	return e
}

// successor returns the entry that has replaced e, or nil. A read that finds e
// lapsed must ask, since the key may have been written in time, between the
// lookup and the look at the clock or the tags.
func (c *Cache[K, V]) successor(e *entry.Entry[K, V]) *entry.Entry[K, V] {
	if next, _ := c.table.Find(e.Key); next != e {
		return next
	}
	return nil
}

// readable reports whether e, which may be nil, is a value that Get would return.
func (c *Cache[K, V]) readable(e *entry.Entry[K, V]) bool {
	return c.current(e) && !e.Has(entry.Negative)
}

// current reports whether e, which may be nil, is still in force.
func (c *Cache[K, V]) current(e *entry.Entry[K, V]) bool { return e != nil && c.lapsed(e) == 0 }

// lapsed returns why e is no longer in force, or 0 if it is.
func (c *Cache[K, V]) lapsed(e *entry.Entry[K, V]) Cause {
	switch {
	case e.Links().Tags.Retired():
		return Invalidated
	case e.Has(entry.Deadline) && c.expired(e, c.time.recent()):
		return Expired
	}
	return 0
}

// findWithTime is table.Find for a cache whose entries have deadlines. Reading the
// clock takes about as long as fetching an entry from memory, so it does both at
// once. The time is unread unless it was taken after the entry was found.
func (c *Cache[K, V]) findWithTime(key K) (e *entry.Entry[K, V], hash uint32, now time.Duration) {
	if c.table.HashesInline() {
		hash = c.table.HashInline(key)
	} else {
		hash = c.table.Hash(key)
	}
	if e = c.table.Segment(hash).Home(hash).Guess(hash); e != nil {
		prefetch.ForRead(e)
		if now = time.Since(c.time.origin); e.Key == key {
			return e, hash, now
		}
	}
	return c.table.Search(hash, key), hash, unread
}

// use is the part of a read that a settled entry skips. Given what a lookup
// found, it returns the key's current entry, or nil, and records the hit. If the
// key's entry has lapsed, that is a hit to the policy, which still has it. If the
// entry has a deadline, it reads the time unless now has it, and returns that too.
func (c *Cache[K, V]) use(e *entry.Entry[K, V], now time.Duration) (*entry.Entry[K, V], time.Duration) {
	for ; e != nil; e, now = c.successor(e), unread {
		if epoch := c.epoch.Load(); !e.Stamped(epoch) {
			c.recordHit(e, epoch)
		}
		if e.Has(entry.Linked) && e.Links().Tags.Retired() {
			continue
		}
		if e.Has(entry.Deadline) {
			if now == unread {
				now = c.time.recent()
			}
			if (now >= e.Deadline() || e.Has(entry.Written|entry.Lifetime)) && !c.outlives(e, now) {
				continue
			}
		}
		return e, now
	}
	return nil, now
}

// outlives reports whether e is unexpired at a read, and if so extends it.
func (c *Cache[K, V]) outlives(e *entry.Entry[K, V], now time.Duration) bool {
	if c.expired(e, now) {
		c.counters.add(expiredOnRead)
		return false
	}
	c.extend(e, now)
	return true
}

func (c *Cache[K, V]) noteMiss(key K, hash uint32) {
	if c.observed.Load() {
		c.observeRead(key, hash, nil)
	}
}
