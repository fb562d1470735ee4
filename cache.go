package winnow

import (
	"time"
	"weak"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/flight"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/notify"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/upkeep"
)

// Cache maps keys to values, within a limit and for a time. It is safe for
// concurrent use.
type Cache[K comparable, V any] struct {
	// Each part owns its state and its locks. This package has none: it routes calls
	// from one part to the next.
	contents  contents.Contents[K, V]                    // alone says what is cached; reads take no lock
	observers observe.Observers[K, V]                    // the counters, the live curve and any recording
	loads     *flight.Group[K, attempt[K, V]]            // what is being loaded (load.go)
	listener  *notify.Dispatcher[contents.Removal[K, V]] // nil without OnRemoval
	upkeep    upkeep.Upkeep[K, V]                        // the policy and the timer wheel, which trail the contents

	options    Options[K, V]
	loadLog    throttle
	mistakeLog throttle
}

// New returns an empty cache, or an error that names the option at fault. The
// cache takes memory as it fills, so a large limit costs nothing up front.
func New[K comparable, V any](options Options[K, V]) (*Cache[K, V], error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c := &Cache[K, V]{options: options}
	timeline := clock.New(clock.SourceOf(options.Clock), options.WallClock, options.ClockResolution)
	c.observers.Init(options.observers(timeline), c.contents.Price)

	config := c.options.contents()
	config.Time, config.Counters = timeline, c.observers.Counters
	if options.OnRemoval != nil {
		c.listener = notify.New(c.options.onRemoval, timeline)
		config.Expect = c.listener.Expect
	}
	c.contents.Init(config, options.limit(), lifetime.Rules(options.lifetimes()))

	c.loads = flight.NewGroup[K, attempt[K, V]](flight.Config{
		Time: timeline, Timeout: options.LoadTimeout, MaxLoads: options.MaxLoads, Panicked: newPanicError,
	})
	c.loads.SetCapacity(options.mostEntries(options.limit()))

	// Timers hold the cache weakly, so that one that is dropped can be collected.
	self := weak.Make(c)
	whileAlive := func(f func(*Cache[K, V])) func() {
		return func() {
			if c := self.Value(); c != nil {
				f(c)
			}
		}
	}
	err := c.upkeep.Init(&c.contents, upkeep.Config{
		LRU: options.Policy == LRU, Alarm: whileAlive((*Cache[K, V]).onAlarm), CatchUp: whileAlive((*Cache[K, V]).onCatchUp),
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Cache[K, V]) onAlarm() {
	if removed := c.upkeep.Alarm(); len(removed) > 0 {
		c.listener.Attend(removed)
	}
}

func (c *Cache[K, V]) onCatchUp() {
	for more := true; more; {
		var removed []contents.Removal[K, V]
		removed, more = c.upkeep.CatchUp()
		c.post(removed)
	}
}

// Get returns the value for key, if there is one that has neither expired nor
// been invalidated. It takes no lock and allocates nothing.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	// The lookup is written out here and in GetOrLoad. As a call it costs a hit 6%.
	var e *entry.Entry[K, V]
	var hash uint32
	now := clock.Unread
	switch {
	case c.upkeep.Timed():
		e, hash, now = c.findWithTime(key)
	case c.contents.Table.HashesInline():
		hash = c.contents.Table.HashInline(key)
		var lacks bool
		if e, lacks = c.contents.Table.Segment(hash).Home(hash).GuessOrLack(hash); !lacks && (e == nil || e.Key != key) {
			e = c.contents.Table.Search(hash, key)
		}
	default:
		e, hash = c.contents.Table.Find(key)
	}
	if e == nil {
		if c.upkeep.RecordMiss(hash); c.observers.On() {
			c.observers.Read(key, hash, nil)
		}
		return value, false
	}
	if epoch := c.upkeep.Epoch(); !e.Settled(epoch) && (now == clock.Unread || !e.SettledAt(epoch, now)) {
		if e, _ = c.use(e, now); e == nil || e.Has(entry.Negative) {
			c.observers.Read(key, hash, nil)
			return value, false
		}
	}
	if c.observers.On() { // Observers.Read, written out to save a hit two calls
		if c.observers.MayFollow(hash) {
			c.observers.Follow(key, hash, e, false)
		}
		switch n := c.observers.Counters; {
		case n == nil:
		case e.Has(entry.MissTime):
			n.AddHit(e.KnownMissTime())
		default:
			n.Events.Add(percpu.Pin(), uint8(observe.Hits))
			percpu.Unpin()
		}
	}
	return e.Value, true
}

// Set stores a value with the cache's defaults. It fails if the cache is
// closed, with [ErrTooLarge], or if a function in the options returns a
// negative cost or TTL.
func (c *Cache[K, V]) Set(key K, value V) error {
	return c.set(key, value, &contents.Draft{})
}

// SetWithTTL is Set with a lifetime of its own. Zero means the cache's default;
// see also [Forever].
func (c *Cache[K, V]) SetWithTTL(key K, value V, ttl time.Duration) error {
	return c.SetWith(key, value, EntryOptions{TTL: ttl})
}

// SetWith is Set with lifetimes, a cost, a load time and tags of its own.
func (c *Cache[K, V]) SetWith(key K, value V, options EntryOptions) error {
	if err := options.validate(); err != nil {
		return err
	}
	return c.set(key, value, &contents.Draft{Options: contents.Options(options)})
}

// Delete removes key, and reports whether it had a value that Get would have
// returned. A load of the key that is under way will not be stored.
func (c *Cache[K, V]) Delete(key K) bool {
	var at table.Cursor[K, V]
	c.contents.Lock(&at, key)
	return c.delete(&at, key)
}

// Clear removes every entry. No load that is under way when it is called will be
// stored. A write or a load that is made while it runs may stay or go.
func (c *Cache[K, V]) Clear() {
	c.contents.Tags.Clear()
	c.observers.Clear()
	// The listener hears of nothing until all is gone, so a slow one keeps nothing readable.
	var removed []contents.Removal[K, V]
	for e := range c.contents.Table.All() {
		var at table.Cursor[K, V]
		c.contents.Lock(&at, e.Key)
		change, _ := c.put(&at, e.Key, nil, entry.Cleared, nil)
		at.Unlock()
		removed = c.submit(change, removed)
	}
	c.deliver(append(removed, c.upkeep.Shrink()...))
}

// Len returns the number of entries that count against the limit. That includes
// keys remembered as not found, values kept for [Options.StaleIfError], and
// expired or invalidated entries for the moment until they are swept.
func (c *Cache[K, V]) Len() int { return c.upkeep.Occupancy().Entries }

// Resize changes MaxEntries, MaxBytes or MaxCost, and returns once the cache is within
// the new limit and has let go of the memory that it no longer needs.
// It gives a cache that had no limit a MaxEntries.
func (c *Cache[K, V]) Resize(limit int64) error {
	if limit <= 0 {
		return check.Invalid("the limit", limit, "it must be positive")
	}
	if c.contents.Closed.Load() {
		return ErrClosed
	}
	limit = min(limit, contents.NoLimit)
	c.upkeep.Resize(limit, func() {
		c.loads.SetCapacity(c.options.mostEntries(limit))
		c.observers.Resize(limit)
	})
	c.deliver(append(c.upkeep.CleanUp(), c.upkeep.Shrink()...))
	return nil
}

// limit returns the limit as it is now, or zero if there is none.
func (c *Cache[K, V]) limit() int64 {
	if limit := c.contents.Limit.Load(); limit < contents.NoLimit {
		return limit
	}
	return 0
}

// CleanUp runs pending maintenance now: it evicts down to the limit, frees expired
// and invalidated entries, and reports what loads have removed. The cache does all that
// by itself, so this is for tests and measurements that need it done at a known moment.
// An entry may be left for up to a millisecond past its deadline, though it is unreadable.
func (c *Cache[K, V]) CleanUp() {
	if c.deliver(c.upkeep.CleanUp()); c.listener != nil {
		c.listener.Flush()
	}
}

// Close cancels loads, removes every entry as Clear does, and stops the cache's
// timers. From then on reads miss, and writes and loads return [ErrClosed]. It
// returns nil.
//
// Close makes every call of [Options.OnRemoval] that is still owed, except for entries
// that are held. It then waits up to a second for calls under way on other goroutines,
// unless it was itself called from a listener. It waits for no loader. A later Close
// returns at once, even if the first is still at work.
func (c *Cache[K, V]) Close() error {
	if c.contents.Closed.Swap(true) {
		return nil
	}
	c.loads.Close(ErrClosed)
	c.observers.Close()
	c.Clear()
	removed := c.upkeep.CleanUp()
	c.upkeep.Stop()
	if c.deliver(removed); c.listener != nil {
		c.listener.Close()
	}
	return nil
}
