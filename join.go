package winnow

import (
	"context"
	"errors"

	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/flight"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// This file is the callers' side of loading. The load's side is in load.go.

// reason is why a key is loaded.
type reason uint8

const (
	onMiss    reason = iota
	onRequest        // by Refresh
	onAge            // in the background
)

// caller finds a flight for each of one call's keys: the one that is under way, or
// else a new one. The new ones share a load.
type caller[K comparable, V any] struct {
	cache   *Cache[K, V]
	ctx     context.Context
	from    origin[K, V]
	why     reason
	arrived tags.Ticket
	load    *load[K, V] // nil until a key needs it, and once it has started
	release func()      // nil unless the caller is to hold its one value
}

func (c *Cache[K, V]) caller(ctx context.Context, from origin[K, V], why reason) caller[K, V] {
	return caller[K, V]{cache: c, ctx: ctx, from: from, why: why, arrived: c.contents.Tags.Ticket()}
}

// await starts or joins loads of one key, until it has a result that the caller may have.
func (j *caller[K, V]) await(key K, hash uint32) (value V, source Source, err error) {
	for {
		e, f, err := j.join(key, hash)
		switch {
		case err != nil:
			return value, 0, err
		case e != nil:
			return e.Value, FromCache, errorOf(e)
		}
		if source = FromSharedLoad; j.load != nil {
			source = FromLoader
		}
		switch answered, err := j.startAndWait(f); {
		case err != nil:
			return value, source, err
		case answered:
			return f.Data.value, source, f.Data.err
		}
	}
}

// startAndWait reports whether the flight has a result that the caller may have. The
// user's code runs here, so the hold that join asked for is settled even after a panic.
func (j *caller[K, V]) startAndWait(f *keyLoad[K, V]) (answered bool, err error) {
	if j.release != nil {
		defer func() { j.settleHold(f, answered) }()
	}
	j.start()
	again, err := j.wait(f)
	return !again && err == nil, err
}

// join returns the flight to wait for, or the entry that makes one needless.
func (j *caller[K, V]) join(key K, hash uint32) (*entry.Entry[K, V], *keyLoad[K, V], error) {
	if !contents.EqualsItself(key) {
		return nil, nil, contents.ErrUnequalKey
	}
	c, err := j.cache, j.ctx.Err()
	var at table.Cursor[K, V]
	c.contents.Table.Lock(&at, hash, key)
	// A load may have ended since the caller missed. It stores its entry and unlists its
	// flight under this lock, so one of the two is found.
	e := at.Entry
	hit := j.why == onMiss && c.contents.Current(e)
	if hit && j.release != nil && !e.Has(entry.Negative) {
		e, j.release = c.holdAt(&at)
		return e, nil, nil
	}
	defer at.Unlock()
	switch {
	case hit:
		return e, nil, nil
	case err != nil:
		return nil, nil, err
	case c.contents.Closed.Load():
		return nil, nil, ErrClosed
	case j.from.isNil():
		return nil, nil, errNilLoader
	}
	f := c.flightOf(key, hash)
	if f == nil {
		f = j.add(&at, key)
	} else {
		f.Join()
		c.observers.Counters.Add(observe.LoadsShared)
	}
	if j.release != nil {
		f.Data.holders++
	}
	return nil, f, nil
}

// flightOf returns the flight that a new caller may share, or nil. It needs the key's lock.
func (c *Cache[K, V]) flightOf(key K, hash uint32) *keyLoad[K, V] {
	if f := c.loads.Find(key, hash); f != nil && !c.contents.Tags.Cleared(&f.Data.watch) {
		return f
	}
	return nil
}

// overtake keeps a load of the key from being stored or joined. It needs the key's lock.
func (c *Cache[K, V]) overtake(key K, hash uint32) {
	if f := c.loads.Find(key, hash); f != nil {
		f.Unlist()
		f.Data.written = c.contents.Tags.Advance()
	}
}

// add makes a flight for the key at a locked place.
func (j *caller[K, V]) add(at *table.Cursor[K, V], key K) *keyLoad[K, V] {
	c := j.cache
	if j.load == nil {
		j.load = &load[K, V]{cache: c, from: j.from, why: j.why}
		j.load.Open(c.loads, j.load, j.why == onAge)
	}
	f := j.load.Add(key, at.Hash, attempt[K, V]{watch: c.contents.Tags.Watch(), written: tags.Never})
	if e := at.Entry; e != nil && !e.Has(entry.Negative) && !e.Member().Retired() {
		stale := c.contents.Stale(e)
		f.Data.previous, f.Data.inherits = e, stale || c.contents.Current(e)
		if stale {
			e.SetRefreshing(true) // so that a failure backs off
		}
	}
	if j.why != onMiss {
		c.observers.Counters.Add(observe.Refreshes)
	}
	return f
}

// start does nothing if no key needed a load.
func (j *caller[K, V]) start() {
	l, own := j.load, j.cache.options.LoadContext
	if j.load = nil; l == nil {
		return
	}
	if own == nil {
		l.Start(j.ctx)
		return
	}
	values := context.Background()
	defer func() { l.Start(values) }() // also after a panic, since others may have joined
	if ctx := own(j.ctx); ctx != nil {
		values = ctx
	}
	values = flight.WithLoadsOf(j.ctx, values)
}

// wait returns nil once the flight's Data has a result that the caller may have. One who
// came after the invalidation that overtook the load must load again.
func (j *caller[K, V]) wait(f *keyLoad[K, V]) (again bool, err error) {
	if err := f.Load.Wait(j.ctx); err != nil {
		return false, err
	}
	switch err := f.Err(); {
	case err == nil:
		return j.arrived >= f.Data.overtaken, nil
	case errors.Is(err, flight.ErrAbandoned):
		return true, nil
	default:
		return false, err
	}
}

// settleHold takes up the hold that the caller asked of a flight, or gives it up.
func (j *caller[K, V]) settleHold(f *keyLoad[K, V], wanted bool) {
	c := j.cache
	var at table.Cursor[K, V]
	c.contents.Table.Lock(&at, f.Hash, f.Key)
	f.Data.holders--
	granted := f.Finished() && f.Data.hold != nil
	at.Unlock()
	switch {
	case granted && wanted:
		j.release = c.releaser(f.Data.entry, f.Data.hold)
	case granted:
		c.letGo(f.Data.entry, f.Data.hold, c.finishBehind)
	}
}

// refreshBehind starts one load for those of the entries that still need it.
func (c *Cache[K, V]) refreshBehind(ctx context.Context, from origin[K, V], due ...*entry.Entry[K, V]) {
	if from.isNil() || c.loads.Crowded() {
		return
	}
	j := c.caller(ctx, from, onAge)
	for _, e := range due {
		var at table.Cursor[K, V]
		if c.contents.Lock(&at, e.Key); at.Entry == e && !c.contents.Closed.Load() {
			e.SetRefreshing(true) // keeps other readers off this lock
			if c.flightOf(e.Key, at.Hash) == nil {
				j.add(&at, e.OwnKey())
			}
		}
		at.Unlock()
	}
	j.start()
}
