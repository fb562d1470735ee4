package flight

import (
	"sync"
	"sync/atomic"
)

// Flight is one key of a load.
type Flight[K comparable, D any] struct {
	Key K
	// Data is the owner's. Waiters may read what the job wrote there before Finish,
	// unless Err returns an error.
	Data D
	Load *Load[K, D]
	Hash uint32

	outcome atomic.Uint32
}

// A flight is finished by its job or failed by the end of its load, whichever is first.
const (
	pending = iota
	finished
	failed
)

// Finish makes the flight's Data its result. It returns false if the load has ended
// first, and the job must then not store the result. The job also unlists the flight.
func (f *Flight[K, D]) Finish() bool {
	return f.Load.is(storing) && f.outcome.CompareAndSwap(pending, finished)
}

// Finished reports whether Finish has succeeded.
func (f *Flight[K, D]) Finished() bool { return f.outcome.Load() == finished }

// Err is for a flight whose load has been waited for. It returns why the load ended
// before the flight was finished, if it did.
func (f *Flight[K, D]) Err() error {
	switch {
	case f.Finished():
		return nil
	case f.Load.dropped:
		return ErrAbandoned
	}
	return f.Load.err
}

type shards[K comparable, D any] [16]shard[K, D]

type shard[K comparable, D any] struct {
	listed  atomic.Int32 // lets a write skip the lock
	peak    int32
	mu      sync.Mutex
	flights map[K]*Flight[K, D]
	_       [40]byte
}

func (s *shards[K, D]) of(hash uint32) *shard[K, D] { return &s[hash%uint32(len(s))] }

// MayHave is a quick look for writers. If it returns false, Find would return nil.
func (g *Group[K, D]) MayHave(hash uint32) bool {
	s := g.shards.Load()
	return s != nil && s[hash%uint32(len(s))].listed.Load() != 0
}

// Find returns the flight that is listed for a key, or nil.
func (g *Group[K, D]) Find(key K, hash uint32) *Flight[K, D] {
	if !g.MayHave(hash) {
		return nil
	}
	s := g.shards.Load().of(hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.flights[key]
}

// Add lists a flight for a key, in place of any other, as a part of a load that has
// not started.
func (l *Load[K, D]) Add(key K, hash uint32, data D) *Flight[K, D] {
	f := &l.first
	if len(l.flights) > 0 {
		f = new(Flight[K, D])
	}
	f.Key, f.Hash, f.Data, f.Load = key, hash, data, l
	l.flights = append(l.flights, f)

	g := l.group
	if g.shards.Load() == nil {
		g.shards.CompareAndSwap(nil, new(shards[K, D]))
	}
	s := g.shards.Load().of(hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.flights == nil {
		s.flights = make(map[K]*Flight[K, D])
	}
	s.flights[key] = f
	s.listed.Store(int32(len(s.flights)))
	s.peak = max(s.peak, int32(len(s.flights)))
	return f
}

// Join says that a caller is going to wait for a flight that it found. A load that
// was background work then goes ahead of such work, and gets a whole timeout if it has
// not begun.
func (f *Flight[K, D]) Join() {
	if g := f.Load.group; g.config.MaxLoads > 0 && f.Load.background {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.turns.promote(f.Load, awaited)
	}
}

// Unlist keeps new callers from finding the flight, and reports whether it was listed.
func (f *Flight[K, D]) Unlist() bool {
	s := f.Load.group.shards.Load().of(f.Hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.flights[f.Key] != f {
		return false
	}
	delete(s.flights, f.Key)
	s.listed.Store(int32(len(s.flights)))
	// A map never shrinks, so one that a burst made large is let go.
	if len(s.flights) == 0 && s.peak > 64 {
		s.flights, s.peak = nil, 0
	}
	return true
}
