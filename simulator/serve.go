package simulator

import (
	"fmt"
	"math"

	"github.com/winnow/winnow/traces"
)

// batch is a stretch of a trace.
type batch struct {
	requests []traces.Request
	nextUses []int64 // one for each request, if any policy looks ahead
}

// tally counts reads, their bytes and their load times.
type tally struct {
	reads, bytes int64
	nanos        float64 // exact up to 104 days, where a Duration would overflow at 292 years
}

// tallyOf one read is a value, so that a loop can keep its sum in registers.
func tallyOf(r *traces.Request) tally { return tally{1, int64(r.Size), float64(r.LoadTime)} }

func (t *tally) add(r *traces.Request) { *t = t.plus(tallyOf(r)) }

func (t tally) plus(u tally) tally {
	return tally{t.reads + u.reads, t.bytes + u.bytes, t.nanos + u.nanos}
}
func (t tally) minus(u tally) tally {
	return tally{t.reads - u.reads, t.bytes - u.bytes, t.nanos - u.nanos}
}

func newCache(d Definition, capacity int64, byBytes bool, goal Goal, seed uint64) *Cache {
	c := &Cache{
		store:      newStore(),
		capacity:   capacity,
		byBytes:    byBytes,
		goal:       goal,
		seed:       seed,
		params:     d.Params,
		looksAhead: d.LooksAhead,
		usesSizes:  byBytes || goal == MissedBytes,
	}
	c.policy = d.New(c)
	c.updater, _ = c.policy.(Updater)
	c.listener, _ = c.policy.(MissListener)
	return c
}

// serve replays the requests of b from one index up to another, and adds its hits to hits[0].
func (c *Cache) serve(b batch, from, to int, hits []tally) {
	// The loop keeps its state in c, since every local would be saved and restored around the policy's calls.
	c.batch, c.hits = b, hits[0]
	c.batch.requests = b.requests[:to]
	for c.at = from; c.at < len(c.batch.requests); c.at++ {
		r := &c.batch.requests[c.at]
		if c.deadlines.Len() > 0 {
			c.expire(r)
		}
		switch s := c.store.find(r.Key); {
		case s == None && r.Op == traces.Get:
			if c.listener != nil {
				c.listener.Miss(r.Key)
			}
			if !r.NoFill {
				c.add(r)
			}
		case s == None:
			c.add(r)
		case r.Op == traces.Get:
			if !r.Uncounted {
				c.hits.add(r)
				if c.usesSizes && int64(r.Size) > 2*c.storedSize(s) {
					c.outgrown.add(r)
				}
			}
			c.store.entries[s].awaitsFill = false
			c.policy.Hit(s)
		case r.Op == traces.Set:
			c.overwrite(s, r)
		default:
			c.drop(s)
		}
		if c.Overfull() {
			panic(fault(fmt.Sprintf("left %d in a cache of %d", c.store.size, c.capacity)))
		}
	}
	hits[0] = c.hits
}

func (c *Cache) sizeOf(r *traces.Request) uint32 {
	if c.byBytes {
		return r.Size
	}
	return 1
}

// storedSize is only for a cache that uses sizes.
func (c *Cache) storedSize(s Slot) int64 {
	if c.byBytes {
		return c.Size(s)
	}
	return c.prices[s]
}

func (c *Cache) add(r *traces.Request) {
	size := c.sizeOf(r)
	if r.Op == traces.Delete || int64(size) > c.capacity {
		return
	}
	s := c.store.insert(r.Key, size)
	c.store.entries[s].awaitsFill = r.Op == traces.Get
	if r.TTL > 0 {
		c.setDeadline(s, r)
	}
	if c.goal != Misses {
		c.setPrice(s, r)
	}
	c.policy.Add(s)
}

func (c *Cache) overwrite(s Slot, r *traces.Request) {
	size, e := c.sizeOf(r), &c.store.entries[s]
	if int64(size) > c.capacity || size != e.size && c.updater == nil {
		c.drop(s)
		c.add(r)
		return
	}
	c.setDeadline(s, r)
	if c.goal != Misses {
		c.setPrice(s, r)
	}
	// An application that misses goes on to write the value. Counting that as a second use would
	// make every key look popular.
	if e.awaitsFill {
		e.awaitsFill = false
	} else {
		c.policy.Hit(s)
	}
	if c.updater != nil && c.store.entries[s].resident {
		c.store.resize(s, size)
		c.updater.Update(s)
	}
}

func (c *Cache) drop(s Slot) {
	c.policy.Remove(s)
	c.Evict(s)
}

func (c *Cache) setPrice(s Slot, r *traces.Request) {
	c.prices = extended(c.prices, s)
	c.prices[s] = c.goal.price(r)
}

func (c *Cache) setDeadline(s Slot, r *traces.Request) {
	if r.TTL <= 0 || r.Time > math.MaxInt64-r.TTL {
		c.deadlines.Remove(s)
		return
	}
	c.deadlines.Set(s, r.Time+r.TTL)
}

func (c *Cache) expire(r *traces.Request) {
	for c.deadlines.Len() > 0 {
		s, deadline := c.deadlines.Min()
		if deadline > r.Time {
			return
		}
		c.drop(s)
	}
}
