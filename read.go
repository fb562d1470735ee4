package winnow

import (
	"context"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
)

// Entry is a value with what the cache knows about it.
type Entry[V any] struct {
	Value     V
	Cost      int64         // under MaxBytes, all the bytes that the entry counts for
	LoadTime  time.Duration // zero if it was neither given nor measured
	StoredAt  time.Time     // when the value was written, loaded or found unchanged; zero without Options.TrackAge
	ExpiresAt time.Time     // zero if it never expires
	RefreshAt time.Time     // zero if it has no time to refresh
	Tags      []string
	Provides  []string
}

// Peek is Get without a trace: it changes no statistic, deadline or rank.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) {
	if e := c.contents.Peek(key); e != nil {
		return e.Value, true
	}
	return value, false
}

// Inspect is Peek with the entry's details.
func (c *Cache[K, V]) Inspect(key K) (Entry[V], bool) {
	e := c.contents.Peek(key)
	if e == nil {
		return Entry[V]{}, false
	}
	date := c.contents.Time.Date()
	dateOf := func(f entry.Field) time.Time {
		if t := e.Time(f, Forever); t != Forever {
			return c.contents.Time.DateOf(t, date)
		}
		return time.Time{}
	}
	details := Entry[V]{
		Value: e.Value, Cost: e.Cost(), LoadTime: e.KnownMissTime(),
		StoredAt: dateOf(entry.StoredAt), ExpiresAt: dateOf(entry.Deadline), RefreshAt: dateOf(entry.RefreshAt),
	}
	details.Tags, details.Provides = e.Member().Names()
	return details, true
}

// findWithTime is table.Find for a cache whose entries have deadlines. Reading the clock
// takes about as long as fetching a bucket from memory, so it does both at once.
func (c *Cache[K, V]) findWithTime(key K) (e *entry.Entry[K, V], hash uint32, now time.Duration) {
	if c.contents.Table.HashesInline() {
		hash = c.contents.Table.HashInline(key)
	} else {
		hash = c.contents.Table.Hash(key)
	}
	home := c.contents.Table.Segment(hash).Home(hash)
	prefetch.ForRead(home)
	now = c.contents.Time.Direct()
	if e = home.Guess(hash); e == nil || e.Key != key {
		e = c.contents.Table.Search(hash, key)
	}
	return e, hash, now
}

// use is the part of a read that a settled entry skips. Given what a lookup
// found, it returns the key's current entry, or nil, and records the hit. If the
// key's entry has lapsed, that is a hit to the policy, which still has it. If the
// entry has a deadline, it reads the time unless now has it, and returns that too.
func (c *Cache[K, V]) use(e *entry.Entry[K, V], now time.Duration) (*entry.Entry[K, V], time.Duration) {
	for ; e != nil; e, now = c.contents.Successor(e), clock.Unread {
		if epoch := c.upkeep.Epoch(); !e.Stamped(epoch) {
			c.upkeep.RecordHit(e, epoch)
		}
		if e.Has(entry.Linked) && e.Member().Retired() {
			continue
		}
		alive := true
		switch {
		case !e.Has(entry.Deadline):
		case e.Has(entry.Written | entry.Lifetime):
			now, alive = c.contents.Touch(e)
		default:
			if now == clock.Unread {
				now = c.contents.Time.Recent()
			}
			alive = now < e.Deadline()
		}
		if alive {
			return e, now
		}
		c.observers.Counters.Add(observe.ExpiredOnRead)
	}
	return nil, now
}

// lookUp is the read of the loading calls that have no fast path. It returns the key's
// current entry, or nil.
func (c *Cache[K, V]) lookUp(ctx context.Context, key K) (e *entry.Entry[K, V], hash uint32, now time.Duration) {
	if e, hash = c.contents.Table.Find(key); e == nil {
		c.upkeep.RecordMiss(hash)
	}
	e, now = c.use(e, clock.Unread)
	c.observers.Lookup(ctx, key, hash, e)
	return e, hash, now
}
