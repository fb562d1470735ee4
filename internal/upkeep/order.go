package upkeep

import (
	"iter"
	"maps"
	"slices"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/policy"
)

// Walking the policy's lists needs the lock, and a million entries
// would stop writers for a tenth of a second. So the walk goes in stretches, and
// the lists change in between. That can make it miss an entry or meet one twice,
// which is why it gives only the order, and the table says what there is.

const (
	stretchLength              = 1024
	segmentBits   policy.State = 0b11
)

// rank is an entry's place in the policy.
type rank struct {
	hash, slot uint32
	state      policy.State
}

// Ranked is an entry with its standing in the policy.
type Ranked[K comparable, V any] struct {
	Entry *entry.Entry[K, V]
	State policy.State
}

// FirstByRank returns the entries at one end of the order, up to one stretch of them.
// Parked entries are in use, so they count as the hottest.
func (u *Upkeep[K, V]) FirstByRank(hottestFirst bool) (first []Ranked[K, V]) {
	var ranks []rank
	u.visit(func() {
		parts := []iter.Seq[uint32]{maps.Keys(u.parked.costs), u.policy.Hottest()}
		if !hottestFirst {
			parts = []iter.Seq[uint32]{u.policy.Coldest()}
		}
		for _, part := range parts {
			for slot := range part {
				if ranks = append(ranks, rank{slot: slot, hash: u.policy.Hash(slot)}); len(ranks) == stretchLength {
					return
				}
			}
		}
	})
	for _, r := range ranks {
		if e := u.contents.Table.FindFunc(r.hash, inSlot[K, V](r.slot)); e != nil {
			first = append(first, Ranked[K, V]{Entry: e})
		}
	}
	return first
}

// Restore calls install under the lock, with a function that gives an entry its saved
// standing if there is room, and evicts nothing. It is to be the last precondition of
// the entry's write, whose task is then needless.
func (u *Upkeep[K, V]) Restore(install func(admit func(r Ranked[K, V], hash uint32) bool)) {
	u.visit(func() { install(u.restore) })
}

func (u *Upkeep[K, V]) restore(r Ranked[K, V], hash uint32) bool {
	slot := u.takeSlot()
	if u.slots.taken > maxEntries || !u.policy.RestoreWithPrice(slot, hash, r.Entry.Cost(), u.contents.Price(r.Entry), r.State) {
		u.slots.give(slot)
		return false
	}
	r.Entry.Assign(slot)
	u.schedule(slot, r.Entry)
	return true
}

// RestoreWindow takes the window of a snapshot with so many entries, unless the cache
// knows more than that does.
func (u *Upkeep[K, V]) RestoreWindow(share float64, entries int) {
	u.visit(func() {
		if u.policy.Len() < entries {
			u.policy.SetWindowShare(share)
		}
	})
}

// ByRank lists the entries, hottest first. It has each key at most once, and every
// key that is present throughout. Those that the walk missed come last.
func (u *Upkeep[K, V]) ByRank() []Ranked[K, V] {
	w := u.walkPolicy()
	listed := make([]Ranked[K, V], len(w.states))
	for i, state := range w.states {
		listed[i].State = state
	}
	var missed []Ranked[K, V]
	// Each step below takes a cache miss an entry. In loops of their own they overlap.
	batch, places := make([]*entry.Entry[K, V], 0, stretchLength), make([]uint32, stretchLength)
	flush := func() {
		for i, e := range batch {
			places[i], _ = e.Slot()
		}
		for i := range batch {
			places[i] = w.placeOf(places[i])
		}
		for i, e := range batch {
			if place := places[i]; place != 0 && listed[place-1].Entry == nil {
				listed[place-1].Entry = e
			} else {
				missed = append(missed, Ranked[K, V]{Entry: e})
			}
		}
		batch = batch[:0]
	}
	for e := range u.contents.Table.All() {
		if batch = append(batch, e); len(batch) == cap(batch) {
			flush()
		}
	}
	flush()
	return append(slices.DeleteFunc(listed, func(r Ranked[K, V]) bool { return r.Entry == nil }), missed...)
}

// policyWalk is the order of the slots. Its methods but placeOf need the lock.
type policyWalk struct {
	policy *policy.Policy
	places []uint32       // by slot: its place in the order, from 1
	states []policy.State // by place
	trail  []rank         // the last stretch
}

func (u *Upkeep[K, V]) walkPolicy() *policyWalk {
	var slots int
	u.visit(func() { slots = int(u.slots.top) })
	w := &policyWalk{policy: u.policy, places: make([]uint32, slots+1), states: make([]policy.State, 0, slots)}
	u.mu.Lock()
	defer u.mu.Unlock()
	for slot := range u.parked.costs {
		w.place(slot, 0)
	}
	// A walk that loses its way starts again, so it must be told when to give up.
	for left := 4 * (slots/stretchLength + 1); left > 0 && w.stretch(); left-- {
		u.mu.Unlock()
		u.mu.Lock() // lets in those who wait
	}
	return w
}

func (w *policyWalk) stretch() (more bool) {
	slot, more := w.resume()
	for w.trail = w.trail[:0]; more && len(w.trail) < stretchLength; slot, more = w.policy.Colder(slot) {
		r := rank{w.policy.Hash(slot), slot, w.policy.State(slot)}
		w.trail = append(w.trail, r)
		w.place(slot, r.state)
	}
	return more
}

// resume goes on from the last two neighbours that are still side by side in the
// same segment, as it is unlikely that they moved together.
func (w *policyWalk) resume() (slot uint32, ok bool) {
	for i := len(w.trail) - 1; i > 0; i-- {
		if before, last := w.trail[i-1], w.trail[i]; w.stayed(before) && w.stayed(last) {
			if next, _ := w.policy.Colder(before.slot); next == last.slot {
				return w.policy.Colder(last.slot)
			}
		}
	}
	for slot := range w.policy.Hottest() {
		return slot, true
	}
	return 0, false
}

func (w *policyWalk) stayed(r rank) bool {
	return w.policy.Contains(r.slot) && w.policy.Hash(r.slot) == r.hash && w.policy.State(r.slot)&segmentBits == r.state&segmentBits
}

func (w *policyWalk) place(slot uint32, state policy.State) {
	if int(slot) < len(w.places) && w.places[slot] == 0 {
		w.states = append(w.states, state)
		w.places[slot] = uint32(len(w.states))
	}
}

func (w *policyWalk) placeOf(slot uint32) uint32 {
	if uint(slot) < uint(len(w.places)) {
		return w.places[slot]
	}
	return 0
}
