package winnow

import (
	"iter"
	"maps"
	"slices"
)

// All yields the keys and values in no particular order, and leaves no trace as
// Peek does. It yields each key at most once, and every key that is present
// throughout. The loop's body may call the cache.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for listed := range c.table.All() {
			if e := c.peek(listed.Key); e != nil && !yield(e.OwnKey(), e.Value) {
				return
			}
		}
	}
}

// Hottest is All in the policy's order, from the entry that it would keep
// longest. The order is exact if the cache is idle. A loop that goes past the
// first thousand entries takes time and memory in proportion to the whole cache.
func (c *Cache[K, V]) Hottest() iter.Seq2[K, V] { return c.ranked(true) }

// Coldest is Hottest in reverse.
func (c *Cache[K, V]) Coldest() iter.Seq2[K, V] { return c.ranked(false) }

// firstRanks is how much of the order is taken before it is known that the loop
// wants more. Most want only the top few.
const firstRanks = 1024

func (c *Cache[K, V]) ranked(hottestFirst bool) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		yielded := make(map[K]bool)
		for _, r := range c.firstByRank(hottestFirst) {
			e := c.table.FindFunc(r.hash, inSlot[K, V](r.slot))
			if e != nil {
				e = c.peek(e.Key)
			}
			if e == nil || yielded[e.Key] {
				continue
			}
			if yielded[e.Key] = true; !yield(e.OwnKey(), e.Value) {
				return
			}
		}
		rest := c.byRank()
		if !hottestFirst {
			slices.Reverse(rest)
		}
		for _, r := range rest {
			if e := c.peek(r.entry.Key); e != nil && !yielded[e.Key] && !yield(e.OwnKey(), e.Value) {
				return
			}
		}
	}
}

// firstByRank returns one end of the order. Parked entries are in use, so they
// count as the hottest.
func (c *Cache[K, V]) firstByRank(hottestFirst bool) (ranks []rank) {
	u := c.upkeep
	u.mu.Lock()
	defer c.passOnce(task[K, V]{})
	c.work(task[K, V]{})
	parts := []iter.Seq[uint32]{maps.Keys(u.parked.costs), u.policy.Hottest()}
	if !hottestFirst {
		parts = []iter.Seq[uint32]{u.policy.Coldest()}
	}
	for _, part := range parts {
		for slot := range part {
			if ranks = append(ranks, rank{slot: slot, hash: u.policy.Hash(slot)}); len(ranks) == firstRanks {
				return ranks
			}
		}
	}
	return ranks
}
