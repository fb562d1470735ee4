package winnow

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
)

// flight is one key of a load under way. It may be stored for as long as it is
// listed in its shard. A write to the key takes it off the list, so its result
// goes only to those already waiting, and later callers start afresh.
//
// A flight is listed, and lands, under its key's lock.
type flight[K comparable, V any] struct {
	key      K
	hash     uint32
	load     *load[K, V]
	previous *entry.Entry[K, V] // the value that it is to replace, if any

	vetoes  []func(K, V) bool // from DeleteFunc; the shard's lock guards them
	options EntryOptions      // from Describe; the load's lock guards them

	// The result, to be read once the load has landed.
	outcome[K, V]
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
	lifetime  context.Context // every load's context ends with it
	cancelAll context.CancelCauseFunc
	turns     chan struct{} // nil without MaxLoads
	shards    [flightShards]flightShard[K, V]
	inFlight  atomic.Int64
}

type flightShard[K comparable, V any] struct {
	listed  atomic.Int32 // lets a write skip the lock
	peak    int32
	mu      sync.Mutex
	flights map[K]*flight[K, V]
	_       [40]byte
}

func newLoads[K comparable, V any](maxLoads int) *loads[K, V] {
	l := new(loads[K, V])
	l.lifetime, l.cancelAll = context.WithCancelCause(context.Background())
	if maxLoads > 0 {
		l.turns = make(chan struct{}, maxLoads)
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

// unlist takes f off the list and reports whether it was on it. But if f has
// more vetoes than the caller has checked, it only returns those.
func (l *loads[K, V]) unlist(f *flight[K, V], checked int) (listed bool, unchecked []func(K, V) bool) {
	s := l.shard(f.hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(f.vetoes) > checked {
		return false, f.vetoes[checked:]
	}
	if listed = s.flights[f.key] == f; listed {
		s.remove(f.key)
	}
	return listed, nil
}

// supersede needs the key's lock.
func (l *loads[K, V]) supersede(hash uint32, key K) {
	if s := l.shard(hash); s.listed.Load() > 0 {
		s.mu.Lock()
		s.remove(key)
		s.mu.Unlock()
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

func (l *loads[K, V]) supersedeAll() {
	l.eachShard(func(s *flightShard[K, V]) {
		s.flights, s.peak = nil, 0
		s.listed.Store(0)
	})
}

func (l *loads[K, V]) vetoAll(match func(K, V) bool) {
	l.eachShard(func(s *flightShard[K, V]) {
		for _, f := range s.flights {
			f.vetoes = append(f.vetoes, match)
		}
	})
}

func (l *loads[K, V]) eachShard(visit func(*flightShard[K, V])) {
	for i := range l.shards {
		s := &l.shards[i]
		s.mu.Lock()
		visit(s)
		s.mu.Unlock()
	}
}
