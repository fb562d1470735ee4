package winnow

import (
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/observe/curve"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// Cache maps keys to values, within a limit and for a time. It is safe for
// concurrent use.
type Cache[K comparable, V any] struct {
	// The table alone says what is cached (read.go, write.go). The policy and
	// the timer wheel trail it through buffers, under one lock that reads never
	// wait for (maintenance.go). Loads in progress are kept apart (load.go).

	// What a read looks at comes first, and is seldom written.
	epoch    atomic.Uint32    // the policy's, as last published
	timed    atomic.Bool      // most reads will need the system's clock
	heeding  atomic.Bool      // the policy is to hear of misses
	counters *counters        // nil without Options.Stats
	observed atomic.Bool      // calls are reported to observe.go
	followed atomic.Uint32    // the highest hash that the curve or a recording samples
	curve    *curve.Estimator // nil without Options.LiveCurve
	time     *timeline
	table    table.Table[K, V]

	options   Options[K, V]
	reports   bool // removals are counted or listened to
	chance    *chance
	lifetimes atomic.Pointer[lifetime.Rules]
	limit     atomic.Int64
	closed    atomic.Bool

	upkeep    *upkeep[K, V]
	loads     *loads[K, V]
	tags      *tags.Index
	observers observers[K, V]
	lastLog   atomic.Int64
}

// New returns an empty cache, or an error that names the option at fault. The
// cache takes memory as it fills, so a large limit costs nothing up front.
func New[K comparable, V any](options Options[K, V]) (*Cache[K, V], error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c := &Cache[K, V]{
		options:  options,
		counters: newCounters(options.Stats || options.LiveCurve),
		time:     newTimeline(options.Clock, options.WallClock, options.ClockResolution),
		chance:   newChance(options.Rand),
		tags:     new(tags.Index),
	}
	c.loads = c.newLoads()
	c.table.Init(nil)
	c.reports = c.counters != nil || options.OnRemoval != nil
	c.startCurve()
	c.publishObservers()
	c.lifetimes.Store(new(lifetime.Rules(options.lifetimes())))
	c.limit.Store(options.limit())
	if err := c.startUpkeep(); err != nil {
		return nil, err
	}
	return c, nil
}

// Get returns the value for key, if there is one that has neither expired nor
// been invalidated. It takes no lock and allocates nothing.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	// The lookup is written out here and in GetOrLoad. As a call it costs a hit 6%.
	var e *entry.Entry[K, V]
	var hash uint32
	now := unread
	switch {
	case c.timed.Load():
		e, hash, now = c.findWithTime(key)
	case c.table.HashesInline():
		hash = c.table.HashInline(key)
		if e = c.table.Segment(hash).Home(hash).Guess(hash); e == nil || e.Key != key {
			e = c.table.Search(hash, key)
		}
	default:
		e, hash = c.table.Find(key)
	}
	if e == nil {
		c.recordMiss(hash)
		c.noteMiss(key, hash)
		return value, false
	}
	if !e.Settled(c.epoch.Load()) {
		if e, _ = c.use(e, now); e == nil || e.Has(entry.Negative) {
			c.noteMiss(key, hash)
			return value, false
		}
	}
	if c.observed.Load() { // observeRead, written out to save a hit two calls
		if c.mayFollow(hash) {
			c.followRead(key, hash, e, false)
		}
		if n := c.counters; n != nil {
			n.events.Add(percpu.Pin(), uint8(hits))
			percpu.Unpin()
		}
	}
	return e.Value, true
}

// Set stores a value with the cache's defaults. It fails if the cache is
// closed, with [ErrTooLarge], or if a function in the options returns a
// negative cost or TTL.
func (c *Cache[K, V]) Set(key K, value V) error {
	return c.set(key, value, &draft{})
}

// SetWithTTL is Set with a lifetime of its own. Zero means the cache's default;
// see also [Forever].
func (c *Cache[K, V]) SetWithTTL(key K, value V, ttl time.Duration) error {
	return c.SetWith(key, value, EntryOptions{TTL: ttl})
}

// SetWith is Set with lifetimes, a cost and tags of its own.
func (c *Cache[K, V]) SetWith(key K, value V, options EntryOptions) error {
	if err := options.validate(); err != nil {
		return err
	}
	return c.set(key, value, &draft{EntryOptions: options})
}

// Delete removes key, and reports whether it had a value that Get would have
// returned. A load of the key that is under way will not be stored.
func (c *Cache[K, V]) Delete(key K) bool {
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(key), key)
	found := c.readable(at.Entry)
	c.commit(&at, key, nil, Deleted)
	return found
}

// Clear removes every entry. No load that is under way will be stored. A write
// made while it runs may stay or go.
func (c *Cache[K, V]) Clear() {
	c.loads.beginClear()
	defer c.loads.endClear()
	c.observeClear()
	for e := range c.table.All() {
		var at table.Cursor[K, V]
		c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
		c.commit(&at, e.Key, nil, Cleared)
	}
}

// Len returns the number of entries that count against the limit. That includes
// keys remembered as not found, values kept for [Options.StaleIfError], and
// expired or invalidated entries for the moment until they are swept.
func (c *Cache[K, V]) Len() int { return c.occupancy().entries }

// Resize changes MaxEntries or MaxCost, and returns once the cache is within the
// new limit. It gives a cache that had no limit a MaxEntries.
func (c *Cache[K, V]) Resize(limit int64) error {
	if limit <= 0 {
		return check.Invalid("the limit", limit, "it must be positive")
	}
	if c.closed.Load() {
		return ErrClosed
	}
	c.upkeep.mu.Lock()
	c.limit.Store(min(limit, maxLimit))
	c.resizePolicy()
	c.observeResize()
	c.upkeep.mu.Unlock()
	c.CleanUp()
	return nil
}

// CleanUp runs pending maintenance now: it evicts down to the limit and frees
// expired and invalidated entries. The cache does all that by itself, so this
// is for tests and measurements that need it done at a known moment. An entry
// may be left for up to a millisecond past its deadline, though it is unreadable.
func (c *Cache[K, V]) CleanUp() {
	for more := true; more; {
		c.upkeep.mu.Lock()
		c.upkeep.sweepDue = true
		more = c.pass(task[K, V]{})
	}
}

// Close cancels loads, removes every entry as Clear does, and stops the cache's
// timers. From then on reads miss, and writes and loads return [ErrClosed]. It
// returns nil. It may be called again, also from a listener; a later call
// returns at once, even if the first is still at work.
func (c *Cache[K, V]) Close() error {
	if c.closed.Swap(true) {
		return nil
	}
	c.loads.roster.close()
	c.observeClose()
	c.Clear()
	c.CleanUp()
	c.stopUpkeep()
	return nil
}
