package winnow

import (
	"iter"
	"maps"
	"math"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/policy"
)

// All yields the keys and values in no particular order, and leaves no trace as
// Peek does. It yields each key at most once, and every key that is present
// throughout. The loop's body may call the cache.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for listed := range c.table.All() {
			if e := c.peek(listed.Key); e != nil && !yield(e.Key, e.Value) {
				return
			}
		}
	}
}

// Hottest is All in the policy's order, from the entry that it would keep
// longest. Taking that order pauses eviction for a time in proportion to the
// entries that the loop goes through.
func (c *Cache[K, V]) Hottest() iter.Seq2[K, V] { return c.ranked(true) }

// Coldest is Hottest in reverse.
func (c *Cache[K, V]) Coldest() iter.Seq2[K, V] { return c.ranked(false) }

// rank is an entry's place in the policy.
type rank struct {
	hash, slot uint32
	state      policy.State
}

// firstRanks is how much of the order is taken before it is known that the loop
// wants more. Most want only the top few.
const firstRanks = 1024

func (c *Cache[K, V]) ranked(hottestFirst bool) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		// A key that is removed and written again may turn up in another slot.
		seen := make(map[K]struct{})
		for _, limit := range []int{firstRanks, math.MaxInt} {
			ranks := c.ranks(hottestFirst, limit)
			for _, r := range ranks {
				e := c.entryAt(r)
				if e == nil {
					continue
				}
				if _, again := seen[e.Key]; again {
					continue
				}
				if seen[e.Key] = struct{}{}; !yield(e.Key, e.Value) {
					return
				}
			}
			if len(ranks) < limit {
				return
			}
		}
	}
}

// entryAt returns the readable entry that now has r's place, or nil.
func (c *Cache[K, V]) entryAt(r rank) *entry.Entry[K, V] {
	if e := c.table.FindFunc(r.hash, inSlot[K, V](r.slot)); c.readable(e) {
		return e
	}
	return nil
}

// ranks returns the start of the policy's order. Parked entries are in use, so
// they count as the hottest.
func (c *Cache[K, V]) ranks(hottestFirst bool, limit int) []rank {
	u := c.upkeep
	u.mu.Lock()
	defer c.unlockAndReport()
	if c.work(task[K, V]{}) {
		c.requestCatchUp()
	}
	parked := maps.Keys(u.parked.costs)
	parts := []iter.Seq[uint32]{parked, u.policy.Hottest()}
	if !hottestFirst {
		parts = []iter.Seq[uint32]{u.policy.Coldest(), parked}
	}
	ranks := make([]rank, 0, min(limit, u.slots.taken))
	for _, part := range parts {
		for slot := range part {
			if len(ranks) == limit {
				return ranks
			}
			r := rank{hash: u.policy.Hash(slot), slot: slot}
			if u.policy.Contains(slot) {
				r.state = u.policy.State(slot)
			}
			ranks = append(ranks, r)
		}
	}
	return ranks
}
