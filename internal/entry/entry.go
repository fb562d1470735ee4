// Package entry lays out a cached entry so that it pays only for the features
// that it uses.
//
//	| key | value | state | slot | a word per Field present | a short key's bytes | Links, if Linked |
//
// The state word says which optional parts follow, and holds the epoch of the
// last recorded hit. An entry of two 64-bit integers takes 24 bytes, or 32 with
// a deadline. One struct with every field would take 120, and an interface over
// several structs would add a dynamic call to every read.
//
// Key and Value never change once an entry is in the table, which is what lets
// readers go without a lock: a write puts a new entry in the old one's place.
package entry

import (
	"math"
	"sync/atomic"
	"time"
)

// Entry is a key with its value. It must come from New or NewWith, and must not
// be copied, since its optional parts lie past the end of the struct.
type Entry[K comparable, V any] struct {
	Key   K // see OwnKey before keeping it or handing it out
	Value V
	state uint32
	slot  uint32
}

// Slot numbers start at 1 and are given out by maintenance, some time after an
// entry enters the table.
const (
	noSlot   = 0
	goneSlot = math.MaxUint32 // left the table before it was given a slot
)

// A stamp is the epoch in which the policy last heard of the entry, and whether
// that was only of a write.
const (
	epochMask = 1<<16 - 1
	writeOnly = 1 << 30
	stampMask = epochMask | writeOnly
)

// NoEpoch is an epoch that no stamp matches, for a policy that needs every use.
const NoEpoch = 1 << 31

// New returns an entry with no optional parts.
func New[K comparable, V any](key K, value V) *Entry[K, V] {
	if keyWords(&key) > 0 {
		return NewWith(key, value, &Extras{})
	}
	return &Entry[K, V]{Key: key, Value: value}
}

// Has reports whether the entry has any of the given fields or flags.
func (e *Entry[K, V]) Has(f Field) bool { return atomic.LoadUint32(&e.state)&uint32(f) != 0 }

// Settled reports whether a read has nothing to do but return the value: there
// is nothing to check, and a hit was already recorded in this epoch.
func (e *Entry[K, V]) Settled(epoch uint32) bool {
	return atomic.LoadUint32(&e.state)&^uint32(inert) == epoch
}

// SettledAt is Settled for a read that knows the time, and so has only to compare a fixed deadline.
func (e *Entry[K, V]) SettledAt(epoch uint32, now time.Duration) bool {
	return atomic.LoadUint32(&e.state)&^uint32(inert) == epoch|uint32(Deadline) && now < e.Deadline()
}

// Stamped reports whether a hit was already recorded in this epoch.
func (e *Entry[K, V]) Stamped(epoch uint32) bool {
	return atomic.LoadUint32(&e.state)&stampMask == epoch
}

// Touched reports whether a hit or a write was already recorded in this epoch.
func (e *Entry[K, V]) Touched(epoch uint32) bool {
	return atomic.LoadUint32(&e.state)&epochMask == epoch
}

// Stamp notes a recorded hit.
func (e *Entry[K, V]) Stamp(epoch uint32) { e.stamp(epoch) }

// Touch notes a recorded write, which leaves the epoch's first hit to be recorded.
func (e *Entry[K, V]) Touch(epoch uint32) { e.stamp(epoch | writeOnly) }

// stamp gives way to a concurrent change of state, which at worst lets one more
// use be recorded.
func (e *Entry[K, V]) stamp(stamp uint32) {
	if stamp&NoEpoch == 0 {
		state := atomic.LoadUint32(&e.state)
		atomic.CompareAndSwapUint32(&e.state, state, state&^stampMask|stamp)
	}
}

// SetRefreshing sets or clears the Refreshing flag.
func (e *Entry[K, V]) SetRefreshing(on bool) {
	if on {
		atomic.OrUint32(&e.state, uint32(Refreshing))
	} else {
		atomic.AndUint32(&e.state, ^uint32(Refreshing))
	}
}

// Slot returns the entry's number in the policy and the timer wheel, if it has
// one yet. It changes only under the key's lock.
func (e *Entry[K, V]) Slot() (slot uint32, ok bool) {
	slot = atomic.LoadUint32(&e.slot)
	return slot, slot != noSlot && slot != goneSlot
}

// Assign gives the entry a slot, and fails if Retire came first.
func (e *Entry[K, V]) Assign(slot uint32) bool {
	return atomic.CompareAndSwapUint32(&e.slot, noSlot, slot)
}

// Renumber gives another slot to an entry that has one. It needs the key's lock.
func (e *Entry[K, V]) Renumber(slot uint32) { atomic.StoreUint32(&e.slot, slot) }

// Retire is called as the entry leaves the table. If it returns a slot, the
// caller must pass it on or free it. If not, Assign will fail.
func (e *Entry[K, V]) Retire() (slot uint32, ok bool) {
	if atomic.LoadUint32(&e.slot) == noSlot {
		atomic.CompareAndSwapUint32(&e.slot, noSlot, goneSlot)
	}
	return e.Slot()
}

// Succeed makes e, which is not yet in the table, take over the slot and the
// stamp of old, so that an overwrite need not involve the policy.
func (e *Entry[K, V]) Succeed(old *Entry[K, V], slot uint32) {
	e.slot = slot
	e.state |= atomic.LoadUint32(&old.state) & stampMask
}
