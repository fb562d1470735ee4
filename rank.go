package winnow

import (
	"runtime"
	"slices"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/policy"
)

// Walking the policy's lists needs the maintenance lock, and a million entries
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

type rankedEntry[K comparable, V any] struct {
	entry *entry.Entry[K, V]
	state policy.State
}

// byRank lists the entries, hottest first. It has each key at most once, and every
// key that is present throughout. Those that the walk missed come last.
func (c *Cache[K, V]) byRank() []rankedEntry[K, V] {
	w := c.walkPolicy()
	listed := make([]rankedEntry[K, V], len(w.states))
	for i, state := range w.states {
		listed[i].state = state
	}
	var missed []rankedEntry[K, V]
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
			if place := places[i]; place != 0 && listed[place-1].entry == nil {
				listed[place-1].entry = e
			} else {
				missed = append(missed, rankedEntry[K, V]{entry: e})
			}
		}
		batch = batch[:0]
	}
	for e := range c.table.All() {
		if batch = append(batch, e); len(batch) == cap(batch) {
			flush()
		}
	}
	flush()
	return append(slices.DeleteFunc(listed, func(r rankedEntry[K, V]) bool { return r.entry == nil }), missed...)
}

// policyWalk is the order of the slots. Its methods but placeOf need the
// maintenance lock.
type policyWalk struct {
	policy *policy.Policy
	places []uint32       // by slot: its place in the order, from 1
	states []policy.State // by place
	trail  []rank         // the last stretch
}

func (c *Cache[K, V]) walkPolicy() *policyWalk {
	u := c.upkeep
	u.mu.Lock()
	c.work(task[K, V]{})
	slots := u.slots.taken + u.slots.spare
	c.passOnce(task[K, V]{})

	w := &policyWalk{policy: u.policy, places: make([]uint32, slots+1), states: make([]policy.State, 0, slots)}
	u.mu.Lock()
	for slot := range u.parked.costs {
		w.place(slot, 0)
	}
	// A walk that loses its way starts again, so it must be told when to give up.
	for left := 4 * (slots/stretchLength + 1); left > 0 && w.stretch(); left-- {
		u.mu.Unlock()
		runtime.Gosched()
		u.mu.Lock()
	}
	u.mu.Unlock()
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
