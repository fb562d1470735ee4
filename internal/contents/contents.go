// Package contents is what a cache holds: the table, the tag index that agrees with
// it, and the rules by which an entry is built, lapses and is replaced. It starts
// nothing and calls no listener. Each change comes back as a [Change] to pass on.
//
// Locks are taken in this order: maintenance, a key's, the tag index's. A lock of the
// flights or of the dispatcher may be taken under any of them.
package contents

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// NoLimit is the limit of a cache that has none. It leaves room to add any admissible
// cost to a full cache's total.
const NoLimit = 1<<62 - 1

// Config has the fields of winnow.Options that shape entries, under the same names.
type Config[K comparable, V any] struct {
	Cost               func(K, V) int64
	TTLFunc            func(K, V) time.Duration
	KeyTags            func(K) []string
	TTLPerHit, MaxTTL  time.Duration
	Sliding, WallClock bool
	TrackAge           bool
	Rand               rand.Source
	Minimize           Goal

	Scale    *Scale[K, V] // nil unless the limit is in bytes
	Time     *clock.Timeline
	Counters *observe.Counters
	// Expect is called under the key's lock for each [Removal] that is made. It is nil
	// if nobody listens, and none is then made.
	Expect func()
}

// Contents is safe for concurrent use, and must not be copied after Init.
type Contents[K comparable, V any] struct {
	Table table.Table[K, V]
	Tags  *tags.Index[func(K, V) bool]
	Config[K, V]
	Chance *Chance

	// The settings that change while the cache runs.
	Lifetimes atomic.Pointer[lifetime.Rules]
	Limit     atomic.Int64
	Closed    atomic.Bool

	typical typicalTime
	reports bool // removals are counted or listened to
	plain   bool // no option gives an entry any optional part

	Followers Followers[K, V]
}

// Init makes the contents empty and ready.
func (c *Contents[K, V]) Init(config Config[K, V], limit int64, rules lifetime.Rules) {
	c.Table.Init(nil)
	c.Config, c.Tags, c.Chance = config, new(tags.Index[func(K, V) bool]), newChance(config.Rand)
	c.reports = c.Counters != nil || c.Expect != nil
	c.plain = c.Cost == nil && c.Scale == nil && c.Minimize != LoadTime && c.TTLFunc == nil && c.KeyTags == nil && !c.TrackAge
	c.Limit.Store(limit)
	c.Lifetimes.Store(&rules)
}

// Lock points at to the key's place, locked.
func (c *Contents[K, V]) Lock(at *table.Cursor[K, V], key K) {
	c.Table.Lock(at, c.Table.Hash(key), key)
}

// Peek returns the entry whose value a read would return, or nil, and leaves no trace.
func (c *Contents[K, V]) Peek(key K) *entry.Entry[K, V] {
	e, _ := c.Table.Find(key)
	for e != nil && !c.Readable(e) {
		e = c.Successor(e)
	}
	return e
}

// Successor returns the entry that has replaced e, or nil. A read that finds e lapsed
// must ask, since the key may have been written in time, between the lookup and the
// look at the clock or the tags.
func (c *Contents[K, V]) Successor(e *entry.Entry[K, V]) *entry.Entry[K, V] {
	if next, _ := c.Table.Find(e.Key); next != e {
		return next
	}
	return nil
}

// Readable reports whether e, which may be nil, is a value that a read would return.
func (c *Contents[K, V]) Readable(e *entry.Entry[K, V]) bool {
	return c.Current(e) && !e.Has(entry.Negative)
}

// Current reports whether e, which may be nil, is still in force.
func (c *Contents[K, V]) Current(e *entry.Entry[K, V]) bool { return e != nil && c.Lapsed(e) == 0 }

// Lapsed returns why e is no longer in force, or 0 if it is.
func (c *Contents[K, V]) Lapsed(e *entry.Entry[K, V]) entry.Cause {
	switch {
	case e.Member().Retired():
		return entry.Invalidated
	case e.Has(entry.Deadline) && c.Expired(e, c.Time.Recent()):
		return entry.Expired
	}
	return 0
}

// TooLarge reports whether e costs more than the whole limit.
func (c *Contents[K, V]) TooLarge(e *entry.Entry[K, V]) bool {
	return e.Has(entry.Cost) && e.Cost() > c.Limit.Load()
}

// Invalidate retires the entries that carry any of the tags, and their dependents.
func (c *Contents[K, V]) Invalidate(tags ...string) {
	c.Tags.Lock()
	defer c.Tags.Unlock()
	c.Tags.Invalidate(tags)
}

// Matches reports whether a predicate of DeleteFunc covers e, which may be nil. A panic
// counts as a match, since not storing is always safe.
func Matches[K comparable, V any](match func(K, V) bool, e *entry.Entry[K, V]) (matched bool) {
	defer func() { matched = recover() != nil || matched }()
	return e != nil && (e.Has(entry.Negative) || match(e.OwnKey(), e.Value))
}
