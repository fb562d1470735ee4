package bytecache

import (
	"math"
	"sync/atomic"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/buffer"
	"github.com/winnow/winnow/bytecache/internal/readlock"
	"github.com/winnow/winnow/bytecache/internal/slab"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/flight"
	"github.com/winnow/winnow/policy"
)

// shard is a whole cache for some of the keys, with its own part of the limit.
//
// Readers share the lock while they copy a value out, and leave word for the policy in
// two lossy buffers. A writer has the shard to itself, and evicts before it stores.
type shard struct {
	lock readlock.Lock
	_    [64]byte

	// Readers look at these.
	*common
	items        items
	epoch        atomic.Uint32 // the policy's
	hits, misses buffer.Lossy  // slots and hashes
	_            [64]byte

	// Whoever holds the lock aside may change these, as a writer may.
	policy *policy.Policy
	timers

	// Only a writer changes the rest.
	slots    slots
	clears   uint64
	closed   bool
	removals [winnow.Cleared + 1]uint64 // by cause
}

// common is what a cache's shards share. It does not change, and does not lead to them.
type common struct {
	layout
	time     *clock.Timeline
	loads    *flight.Group[string, result]
	counters *counters // nil without Stats
}

func (s *shard) init(c *common) {
	s.common = c
	s.hits.Widen(c.stripes)
	s.misses.Widen(c.stripes)
	s.initTimers()
	s.reset()
}

// reset lets go of every entry and all that the policy has learnt.
func (s *shard) reset() {
	s.items = items{store: slab.New(int(s.shardBytes), s.largest+headerBytes+deadlineBytes)}
	s.items.index.Fit(0)
	s.policy, _ = policy.New(policy.Options{Capacity: s.shardBytes}) // which is positive
	s.wheel, s.slots = nil, slots{}
	s.epoch.Store(uint32(s.policy.Epoch()))
}

// get appends a key's value to dst, and tells the policy.
func (s *shard) get(dst []byte, key string, hash uint32) ([]byte, outcome) {
	var f found
	var full bool
	result := miss
	reading := s.lock.Read()
	if !s.items.find(&f, key, hash) {
		_, full = s.misses.Add(hash)
	} else {
		// An expired entry is a hit to the policy, which still has it.
		if epoch := s.epoch.Load(); f.read.Load() != epoch {
			var taken bool
			if taken, full = s.hits.Add(f.slot); taken {
				f.read.Store(epoch)
			}
		}
		if result = expired; s.alive(&f) {
			dst, result = f.rest.Append(dst, int(f.valueBytes)), hit
		}
	}
	if reading.Done(); full {
		s.lock.TryAside(s.drainReads)
	}
	return dst, result
}

// peek is get without a trace.
func (s *shard) peek(key string, hash uint32) (value []byte, ok bool) {
	defer s.lock.Read().Done()
	return s.appendValue([]byte{}, key, hash)
}

// appendValue needs the lock in any mode.
func (s *shard) appendValue(dst []byte, key string, hash uint32) ([]byte, bool) {
	var f found
	if !s.items.find(&f, key, hash) || !s.alive(&f) {
		return dst, false
	}
	return f.rest.Append(dst, int(f.valueBytes)), true
}

func (s *shard) alive(f *found) bool { return !f.timed || s.time.Recent() < f.deadline }

// keysFrom appends a few dozen keys: all those whose hashes are from first to last.
func (s *shard) keysFrom(first uint32, keys []string) (_ []string, last uint32) {
	defer s.lock.Read().Done()
	last = s.items.index.Stretch(first, 64)
	for place := range s.items.index.Between(first, last) {
		var f found
		s.items.open(&f, place)
		keys = append(keys, string(f.rest.Append(nil, int(f.keyBytes))))
	}
	return keys, last
}

// eachKey calls yield outside the lock, until it returns false, and reports whether it never did.
func (s *shard) eachKey(yield func(key string) bool) bool {
	var keys []string
	for first, last := uint32(0), uint32(0); last != math.MaxUint32; first = last + 1 {
		keys, last = s.keysFrom(first, keys[:0])
		for _, key := range keys {
			if !yield(key) {
				return false
			}
		}
	}
	return true
}

// drainReads needs the lock, for writing or aside.
func (s *shard) drainReads() {
	if s.hits.Drain(s.policy.Hit) > 0 {
		s.scheduleTick()
	}
	s.misses.Drain(s.policy.Miss)
}

// lockForWriting also empties the buffers, whose slots a write may give to other entries.
func (s *shard) lockForWriting() {
	s.lock.Lock()
	s.drainReads()
}

func (s *shard) unlock() {
	if epoch := uint32(s.policy.Epoch()); epoch != s.epoch.Load() {
		s.epoch.Store(epoch)
	}
	s.lock.Unlock()
}

func (s *shard) set(d *draft) error {
	s.lockForWriting()
	defer s.unlock()
	if s.closed {
		return winnow.ErrClosed
	}
	s.overtake(d.key, d.hash)
	return s.put(d)
}

// put needs the lock for writing.
func (s *shard) put(d *draft) error {
	// A write that evicts would wait for memory six times in a row. This makes it twice.
	s.items.index.Prefetch(d.hash)
	likely := s.policy.Prefetch(d.hash, make([]policy.Victim, 0, 2))
	for _, victim := range likely {
		s.items.index.Prefetch(victim.Hash)
	}
	var old found
	replaces := s.items.find(&old, d.key, d.hash)
	if err := s.checkSize(d); err != nil {
		if s.removals[winnow.Refused]++; replaces {
			s.remove(&old, d.hash, s.causeFor(&old, winnow.Replaced))
			s.tidy()
		}
		return err
	}
	class := d.class()
	if !replaces {
		for _, victim := range likely {
			s.items.prefetch(victim.Hash)
		}
		s.admit(d, class, s.insert(d.hash, class))
		return nil
	}
	s.removals[s.causeFor(&old, winnow.Replaced)]++
	slot, resized := old.slot, old.place.Class() != class
	if epoch := uint8(s.policy.Epoch()); old.written != epoch || resized {
		old.written = epoch
		s.policy.Overwrite(slot)
	}
	if !resized && old.timed == d.timed() {
		d.write(s.items.store.Open(old.place))
		s.schedule(slot, d.deadline)
		return nil
	}
	s.items.index.Remove(d.hash, old.place)
	s.items.free(old.place, s.policy)
	s.policy.Reprice(slot, costOf(class), 1)
	s.admit(d, class, slot)
	return nil
}

// causeFor returns why an entry leaves, which is its deadline if that has passed.
func (s *shard) causeFor(f *found, otherwise winnow.Cause) winnow.Cause {
	if s.alive(f) {
		return otherwise
	}
	return winnow.Expired
}

func (s *shard) delete(key string, hash uint32) bool {
	s.lockForWriting()
	defer s.unlock()
	s.overtake(key, hash)
	var f found
	if !s.items.find(&f, key, hash) {
		return false
	}
	cause := s.causeFor(&f, winnow.Deleted)
	s.remove(&f, hash, cause)
	s.tidy()
	return cause == winnow.Deleted
}

func (s *shard) clear(andClose bool) {
	s.lockForWriting()
	defer s.unlock()
	s.removals[winnow.Cleared] += uint64(s.policy.Len())
	s.clears++
	if s.reset(); andClose {
		s.closed = true
		s.alarm.Stop()
	}
}
