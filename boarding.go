package winnow

import (
	"context"
	"errors"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

var errNilLoader = errors.New("winnow: the key has to be loaded, and the loader is nil")

// reason is why a key is loaded.
type reason uint8

const (
	onMiss    reason = iota
	onRequest        // by Refresh
	onAge            // in the background
)

// boarding gathers one caller's keys into a load. A key that already has a
// flight joins that one instead.
type boarding[K comparable, V any] struct {
	cache  *Cache[K, V]
	ctx    context.Context
	from   origin[K, V]
	why    reason
	inline bool        // the caller runs the loader itself
	load   *load[K, V] // nil until a key needs it
}

// board returns the flight to wait for, or the entry that makes one needless.
func (b *boarding[K, V]) board(key K, hash uint32) (*entry.Entry[K, V], *flight[K, V], error) {
	if !equalsItself(key) {
		return nil, nil, errUnequalKey
	}
	c := b.cache
	var at table.Cursor[K, V]
	c.table.Lock(&at, hash, key)
	defer at.Unlock()
	if c.closed.Load() {
		return nil, nil, ErrClosed
	}
	// A load may have landed since the caller missed. It stores its entry and
	// unlists its flight under this lock, so one of the two is found.
	if b.why == onMiss && c.current(at.Entry) {
		return at.Entry, nil, nil
	}
	if b.from.isNil() {
		return nil, nil, errNilLoader
	}
	f := c.loads.find(hash, key)
	if f == nil {
		return nil, b.add(&at, key), nil
	}
	c.counters.add(loadsShared)
	return nil, f, nil
}

// boardRefresh adds e's key, unless e has been replaced or is being refreshed.
func (b *boarding[K, V]) boardRefresh(e *entry.Entry[K, V]) {
	c := b.cache
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
	defer at.Unlock()
	if at.Entry != e || c.closed.Load() {
		return
	}
	e.SetRefreshing(true) // keeps other readers off this lock
	if c.loads.find(at.Hash, e.Key) == nil {
		b.add(&at, e.Key)
	}
}

func (b *boarding[K, V]) add(at *table.Cursor[K, V], key K) *flight[K, V] {
	c := b.cache
	if b.load == nil {
		b.load = c.newLoad(b.ctx, b.why)
	}
	f := b.load.addFlight(key, at.Hash)
	if e := at.Entry; e != nil && !e.Has(entry.Negative) && !memberOf(e).Retired() {
		f.previous = e
	}
	c.loads.list(f)
	if b.why != onMiss {
		c.counters.add(refreshes)
	}
	return f
}

// depart starts the load, if any key needed it.
func (b *boarding[K, V]) depart() {
	if b.load != nil {
		b.load.start(b.from, b.inline)
	}
}
