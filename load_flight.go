package winnow

import (
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/tags"
)

// flight is one key of a load under way. It may be stored for as long as it is
// listed in its shard. A write to the key takes it off the list, so its result
// goes only to those already waiting, and later callers start afresh.
//
// A flight is listed, and lands, under its key's lock.
type flight[K comparable, V any] struct {
	key      K
	load     *load[K, V]
	previous *entry.Entry[K, V] // the value that it is to replace, if any
	options  *EntryOptions      // from Describe; the load's lock guards them
	vetoes   []func(K, V) bool  // from DeleteFunc; the shard's lock guards them

	// The loader's goroutine sets these, and others may read them if it ended the load.
	outcome[K, V]
	vetoesPassed int

	hash uint32
	// The landing sets these.
	outdated bool // an invalidation overtook it, so late joiners may not have it
	refused  bool // it cost more than the limit
}

// outcome is what the origin said of one key.
type outcome[K comparable, V any] struct {
	value V
	err   error
	entry *entry.Entry[K, V] // what to store: nil after a failure
}

const flightShards = 16

// loads is the register of what is being loaded.
type loads[K comparable, V any] struct {
	shards   [flightShards]flightShard[K, V]
	tags     *tags.Index
	turns    chan struct{} // nil without MaxLoads
	roster   *roster[K, V]
	clearing atomic.Int32 // calls of Clear that are under way
	pace     pace
	waits    waitGraph[K, V]
	_        [64]byte
	inFlight atomic.Int64
}

type flightShard[K comparable, V any] struct {
	listed  atomic.Int32 // lets a write skip the lock
	peak    int32
	mu      sync.Mutex
	flights map[K]*flight[K, V]
	_       [40]byte
}

func (c *Cache[K, V]) newLoads() *loads[K, V] {
	l := &loads[K, V]{tags: c.tags, roster: newRoster[K, V](c.time, c.options.LoadTimeout)}
	l.pace.watched = c.options.LoadTimeout == 0 && c.options.MaxLoads == 0 && c.options.Clock == nil
	if c.options.MaxLoads > 0 {
		l.turns = make(chan struct{}, c.options.MaxLoads)
	}
	return l
}

func (l *loads[K, V]) shard(hash uint32) *flightShard[K, V] { return &l.shards[hash%flightShards] }

// find needs the key's lock.
func (l *loads[K, V]) find(hash uint32, key K) *flight[K, V] {
	s := l.shard(hash)
	if s.listed.Load() == 0 {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.flights[key]
}

// list needs the key's lock.
func (l *loads[K, V]) list(f *flight[K, V]) {
	s := l.shard(f.hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.flights == nil {
		s.flights = make(map[K]*flight[K, V])
	}
	s.flights[f.key] = f
	s.peak = max(s.peak, s.listed.Add(1))
}

// unlist takes f off the list, and reports whether it may be stored. It needs
// the key's lock.
func (l *loads[K, V]) unlist(f *flight[K, V]) bool {
	s := l.shard(f.hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.flights[f.key] != f {
		return false
	}
	s.remove(f.key)
	return l.clearing.Load() == 0
}

// supersede needs the key's lock.
func (l *loads[K, V]) supersede(hash uint32, key K) {
	if l.shard(hash).listed.Load() == 0 {
		return
	}
	if f := l.find(hash, key); f != nil {
		l.unlist(f)
		// Another load may be waiting for this one, and be outdated when it lands.
		// Those who join that load from now on must count as late.
		l.tags.Advance()
	}
}

func (s *flightShard[K, V]) remove(key K) {
	delete(s.flights, key)
	s.listed.Store(int32(len(s.flights)))
	// A map never shrinks, so one that a burst made large is let go.
	if len(s.flights) == 0 && s.peak > 64 {
		s.flights, s.peak = nil, 0
	}
}

// beginClear keeps loads from being stored until endClear. Even one that starts
// meanwhile may read an entry that is yet to be cleared.
func (l *loads[K, V]) beginClear() { l.clearing.Add(1) }

// endClear supersedes every flight in one step, so that no new load can join an
// old one.
func (l *loads[K, V]) endClear() {
	for i := range l.shards {
		l.shards[i].mu.Lock()
	}
	l.clearing.Add(-1)
	for i := range l.shards {
		s := &l.shards[i]
		s.flights, s.peak = nil, 0
		s.listed.Store(0)
		s.mu.Unlock()
	}
}
