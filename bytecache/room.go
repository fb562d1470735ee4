package bytecache

import (
	"slices"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/bytecache/internal/slab"
	"github.com/winnow/winnow/policy"
)

// This file keeps a shard within its bytes. The policy only ranks entries by their
// costs. Whether one has to go is decided by the memory that the shard really takes.
//
// Everything here needs the lock for writing.

const (
	// What an entry takes in the index and the policy, roughly.
	structureBytes = 64
	// Slots are renumbered once so many are free.
	maxFreeSlots = 128
)

func costOf(class slab.Class) int64 { return int64(class.Size()) + structureBytes }

// slots hands out the numbers by which the policy and the wheel know entries.
type slots struct {
	free []policy.Slot
	next policy.Slot // the lowest that is neither taken nor free
	peak int         // of next, since the structures last shrank
}

func (s *slots) take() (slot policy.Slot) {
	if last := len(s.free) - 1; last >= 0 {
		slot, s.free = s.free[last], s.free[:last]
		return slot
	}
	s.next++
	s.peak = max(s.peak, int(s.next))
	return s.next - 1
}

// sparse reports whether so few entries are left that the structures should shrink.
func (s *slots) sparse(entries int) bool { return entries <= s.peak*2/3 }

// bytes returns the memory that the shard needs.
func (s *shard) bytes() int64 { return s.structures() + s.items.store.Bytes() }

// structures returns the memory of all but the store.
func (s *shard) structures() int64 {
	bytes := s.fixedBytes + s.items.index.Bytes() + s.policy.Bytes()
	if s.wheel != nil {
		bytes += s.wheel.Bytes()
	}
	return bytes
}

// insert tells the policy of a new entry.
func (s *shard) insert(hash uint32, class slab.Class) policy.Slot {
	slot := s.slots.take()
	s.policy.Insert(slot, hash, costOf(class), 1)
	if entries := s.policy.Len(); !s.items.index.Holds(entries) {
		s.items.index.Fit(entries)
	}
	return slot
}

// admit evicts for an entry that the policy has in a slot, and then stores it.
func (s *shard) admit(d *draft, class slab.Class, slot policy.Slot) {
	s.schedule(slot, d.deadline)
	place := s.evictAround(slot, class)
	for place == 0 {
		// The entry has to be readable all the same, so it steps out while its room is made.
		s.release(slot)
		s.makeRoom(class)
		alone := s.policy.Len() == 0
		if alone {
			s.renumber()
		}
		slot = s.insert(d.hash, class)
		if s.schedule(slot, d.deadline); alone {
			place = s.items.store.Add(class) // an empty shard has room for any entry
		} else {
			place = s.evictAround(slot, class)
		}
	}
	s.items.add(d, place, slot)
	s.tidy()
}

// evictAround evicts for the entry in a slot, and returns a place for it, or else zero. It
// gives up if the policy picks that very entry, as it may one of over a fifth of its capacity.
// It also does once the structures could shrink, which needs every slot to have its item.
func (s *shard) evictAround(slot policy.Slot, class slab.Class) slab.Place {
	room := s.shardBytes - s.structures()
	for {
		victim, ok := s.nextVictim(room - s.items.store.Growth(class))
		if !ok {
			return s.items.store.Add(class)
		}
		if victim.Slot == slot {
			return 0
		}
		place := s.evict(victim)
		if place.Class() == class && s.items.store.Bytes() <= room {
			return place // which saves closing the gap
		}
		if s.items.free(place, s.policy); len(s.slots.free) > maxFreeSlots && s.slots.sparse(s.policy.Len()) {
			return 0
		}
	}
}

// makeRoom evicts for an item that the policy does not have. It lets the structures
// shrink on the way, since they may be what fills the shard.
func (s *shard) makeRoom(class slab.Class) {
	for {
		victim, ok := s.nextVictim(s.shardBytes - s.structures() - s.items.store.Growth(class))
		if !ok {
			return
		}
		s.items.free(s.evict(victim), s.policy)
		s.tidy()
	}
}

// nextVictim takes an entry out of the policy, if the store needs more than the room.
func (s *shard) nextVictim(room int64) (policy.Victim, bool) {
	s.policy.Resize(s.policy.Cost() + room - s.items.store.Bytes())
	return s.policy.Evict()
}

// evict forgets a victim, and returns its place, which the caller must fill or free.
func (s *shard) evict(victim policy.Victim) slab.Place {
	var f found
	s.items.findSlot(&f, victim.Slot, victim.Hash)
	if victim.Refused {
		s.forget(&f, victim.Hash, winnow.Refused)
	} else {
		s.forget(&f, victim.Hash, winnow.Evicted)
	}
	return f.place
}

func (s *shard) remove(f *found, hash uint32, cause winnow.Cause) {
	s.forget(f, hash, cause)
	s.items.free(f.place, s.policy)
}

func (s *shard) forget(f *found, hash uint32, cause winnow.Cause) {
	s.removals[cause]++
	s.release(f.slot)
	s.items.index.Remove(hash, f.place)
}

func (s *shard) release(slot policy.Slot) {
	s.policy.Remove(slot)
	s.cancel(slot)
	s.slots.free = append(s.slots.free, slot)
}

// tidy gives back the room of the entries that have left, so that large values can
// use what the records of many small ones took, and the program what the cache does not.
func (s *shard) tidy() {
	if len(s.slots.free) >= min(maxFreeSlots, s.slots.peak/3+1) {
		s.renumber()
	}
	if store := &s.items.store; store.HasSpare() {
		store.LimitSpare(min(s.shardBytes-s.bytes(), store.Bytes()/2))
	}
}

// renumber moves the entries with the highest slots to the free ones.
func (s *shard) renumber() {
	entries := s.policy.Len()
	for _, to := range s.slots.free {
		if int(to) >= entries {
			continue
		}
		for s.slots.next--; !s.policy.Contains(s.slots.next); {
			s.slots.next--
		}
		var f found
		from := s.slots.next
		s.items.findSlot(&f, from, s.policy.Hash(from))
		f.slot = to
		s.policy.Move(from, to)
		s.cancel(from)
		s.schedule(to, f.deadline)
	}
	s.slots.next, s.slots.free = policy.Slot(entries), s.slots.free[:0]
	if cap(s.slots.free) > 2*maxFreeSlots {
		s.slots.free = slices.Grow([]policy.Slot(nil), maxFreeSlots)
	}
	if s.slots.sparse(entries) {
		s.shrink(entries)
	}
}

func (s *shard) shrink(entries int) {
	s.slots.peak = entries
	s.policy.Trim(entries)
	s.items.index.Fit(entries)
	s.items.store.LimitSpare(0)
	if s.wheel != nil {
		s.wheel.Trim(entries)
	}
}
