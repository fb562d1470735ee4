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

// joiner finds a flight for each of one caller's keys: the one that is under way,
// or else a new one. The new ones share a load.
type joiner[K comparable, V any] struct {
	cache  *Cache[K, V]
	ctx    context.Context
	from   origin[K, V]
	why    reason
	inline bool        // the caller runs the loader itself
	load   *load[K, V] // nil until a key needs it
}

// join returns the flight to wait for, or the entry that makes one needless.
func (j *joiner[K, V]) join(key K, hash uint32) (*entry.Entry[K, V], *flight[K, V], error) {
	if !equalsItself(key) {
		return nil, nil, errUnequalKey
	}
	c := j.cache
	var at table.Cursor[K, V]
	c.table.Lock(&at, hash, key)
	defer at.Unlock()
	if c.closed.Load() {
		return nil, nil, ErrClosed
	}
	// A load may have landed since the caller missed. It stores its entry and
	// unlists its flight under this lock, so one of the two is found.
	if j.why == onMiss && c.current(at.Entry) {
		return at.Entry, nil, nil
	}
	if j.from.isNil() {
		return nil, nil, errNilLoader
	}
	f := c.loads.find(hash, key)
	if f == nil {
		return nil, j.add(&at, key), nil
	}
	c.counters.add(loadsShared)
	return nil, f, nil
}

// joinRefresh adds e's key, unless e has been replaced or is being refreshed.
func (j *joiner[K, V]) joinRefresh(e *entry.Entry[K, V]) {
	c := j.cache
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
	defer at.Unlock()
	if at.Entry != e || c.closed.Load() {
		return
	}
	e.SetRefreshing(true) // keeps other readers off this lock
	if c.loads.find(at.Hash, e.Key) == nil {
		j.add(&at, e.OwnKey())
	}
}

func (j *joiner[K, V]) add(at *table.Cursor[K, V], key K) *flight[K, V] {
	c := j.cache
	if j.load == nil {
		j.load = c.newLoad(j.ctx, j.why)
	}
	f := j.load.addFlight(key, at.Hash)
	if e := at.Entry; e != nil && !e.Has(entry.Negative) && !memberOf(e).Retired() {
		f.previous = e
	}
	c.loads.list(f)
	if j.why != onMiss {
		c.counters.add(refreshes)
	}
	return f
}

// startLoad does nothing if no key needed a load.
func (j *joiner[K, V]) startLoad() {
	if j.load != nil {
		j.load.start(j.from, j.inline)
	}
}
