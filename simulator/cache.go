package simulator

import (
	"fmt"
	"math"
	"time"

	"github.com/winnow/winnow/simulator/internal/ranking"
	"github.com/winnow/winnow/traces"
)

// Never is the [Cache.NextUse] of a value that no later request reads.
const Never int64 = math.MaxInt64

// Cache is a simulated cache, as its [Policy] sees it.
type Cache struct {
	store    store
	capacity int64
	byBytes  bool
	seed     uint64
	params   []Param
	goal     Goal
	prices   []int64 // by slot, unless every price is 1

	policy    Policy
	updater   Updater      // the policy again, or nil
	listener  MissListener // likewise
	deadlines ranking.Heap[Slot, time.Duration]

	looksAhead bool
	batch      batch
	at         int // the request of batch that is being served
	hits       tally

	usesSizes bool  // for room or for prices
	outgrown  tally // hits that were over twice as large as their entry
}

// Capacity returns the cache's limit, in entries or in bytes. It is at least 1, and may be far more
// than the trace needs, so a policy should not allocate by it.
func (c *Cache) Capacity() int64 { return c.capacity }

// CountsBytes reports whether the capacity is in bytes.
func (c *Cache) CountsBytes() bool { return c.byBytes }

// Overfull reports whether the entries take more room than the capacity.
func (c *Cache) Overfull() bool { return c.store.size > c.capacity }

// Evict drops an entry from the cache, and from its queue.
func (c *Cache) Evict(s Slot) {
	if uint(s) >= uint(len(c.store.entries)) || !c.store.entries[s].resident {
		panic(notResident("evicted", s))
	}
	if c.deadlines.Len() > 0 {
		c.deadlines.Remove(s)
	}
	c.store.remove(s)
}

// Key returns an entry's key. Keys are as in the trace, and often sequential: mix one before using
// it as a hash.
func (c *Cache) Key(s Slot) uint64 { return c.store.entries[s].key }

// Size returns the room that an entry takes: 1 if the capacity counts entries, and otherwise its
// bytes, from 0 to the capacity.
func (c *Cache) Size(s Slot) int64 { return int64(c.store.entries[s].size) }

// Price returns what a miss of the entry would cost, as of the request that stored it: 1, its size
// in bytes or its load time in nanoseconds, by [Options.Minimize]. It is at least 1. A policy that
// weighs entries should keep those with a high price for their Size.
func (c *Cache) Price(s Slot) int64 {
	if c.goal == Misses {
		return 1
	}
	return c.prices[s]
}

// NewQueue returns an empty queue for this cache's entries.
func (c *Cache) NewQueue() *Queue { return c.store.newQueue() }

// Seed returns the run's seed, from which a policy must draw all its randomness.
func (c *Cache) Seed() uint64 { return c.seed }

// Param returns the value of one of the [Definition]'s Params.
func (c *Cache) Param(name string) float64 {
	for _, p := range c.params {
		if p.Name == name {
			return p.Value
		}
	}
	panic(fault(fmt.Sprintf("read the parameter %q, which its Definition does not list", name)))
}

// Request returns the request that is being served. Its Op tells a fill (Get) from a plain write
// (Set) in [Policy.Add], and a read from an overwrite in [Policy.Hit].
func (c *Cache) Request() traces.Request { return c.batch.requests[c.at] }

// NextUse returns the position in the trace of the next read of the key that is being served. It is
// [Never] if there is none, or if a write or a delete comes first. The policy's [Definition] must
// set LooksAhead.
func (c *Cache) NextUse() int64 {
	if !c.looksAhead {
		panic(fault("called NextUse, but its Definition does not set LooksAhead"))
	}
	return c.batch.nextUses[c.at]
}

// fault is the value of a panic that reports a broken rule, and so needs no stack trace.
type fault string

func notResident(verb string, s Slot) fault {
	return fault(fmt.Sprintf("%s slot %d, which holds no entry", verb, s))
}
