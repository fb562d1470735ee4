package winnow

import (
	"iter"
	"slices"
)

// All yields the keys and values in no particular order, and leaves no trace as
// Peek does. It yields each key at most once, and every key that is present
// throughout. The loop's body may call the cache.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for listed := range c.contents.Table.All() {
			if e := c.contents.Peek(listed.Key); e != nil && !yield(e.OwnKey(), e.Value) {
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

func (c *Cache[K, V]) ranked(hottestFirst bool) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		// Most loops want only the top few, so the whole order is taken only after those.
		yielded := make(map[K]bool)
		for _, r := range c.upkeep.FirstByRank(hottestFirst) {
			if e := c.contents.Peek(r.Entry.Key); e != nil && !yielded[e.Key] {
				if yielded[e.Key] = true; !yield(e.OwnKey(), e.Value) {
					return
				}
			}
		}
		rest := c.upkeep.ByRank()
		if !hottestFirst {
			slices.Reverse(rest)
		}
		for _, r := range rest {
			if e := c.contents.Peek(r.Entry.Key); e != nil && !yielded[e.Key] && !yield(e.OwnKey(), e.Value) {
				return
			}
		}
	}
}
