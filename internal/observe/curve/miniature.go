package curve

import (
	"time"

	"github.com/winnow/winnow/internal/flat/paged"
	"github.com/winnow/winnow/policy"
)

// sweepSteps is how many slots are checked for expiry at each change. It keeps
// expired entries to a small part of a copy without a timer wheel.
const sweepSteps = 8

// miniature is a cache without keys or values. Its slots start at 1.
type miniature struct {
	policy   *policy.Policy
	capacity int64
	lru      bool
	stamps   []stamp // by slot
	free     []uint16
	expiries paged.Array[expiry] // empty until an entry has a deadline
	hand     int
}

// stamp has the epochs of an entry's last recorded hit, and of its last hit or overwrite.
type stamp struct{ hit, use policy.Epoch }

// expiry is zero for an entry that does not expire.
type expiry struct{ deadline, life time.Duration }

func expiryOf(e Event) expiry {
	if e.Deadline == Never {
		return expiry{}
	}
	return expiry{e.Deadline, max(e.Deadline-e.Now, 1)}
}

func newMiniature(lru bool) miniature {
	p, _ := policy.New(policy.Options{LRU: lru}) // either is valid
	return miniature{policy: p, lru: lru, stamps: make([]stamp, 1)}
}

func (c *miniature) resize(capacity int64) {
	c.capacity = capacity
	c.policy.Resize(capacity)
}

func (c *miniature) full() bool { return c.policy.Cost() > c.capacity/2 }

// add returns the new entry's slot, or zero if it is larger than the whole copy.
func (c *miniature) add(e Event, x expiry) (slot uint16) {
	if e.Cost > c.capacity {
		return 0
	}
	if last := len(c.free) - 1; last >= 0 {
		slot, c.free = c.free[last], c.free[:last]
	} else {
		slot, c.stamps = uint16(len(c.stamps)), append(c.stamps, stamp{})
	}
	c.stamps[slot] = stamp{}
	c.setExpiry(slot, x)
	c.policy.Insert(policy.Slot(slot), spread(e.Hash), e.Cost, e.Price)
	return slot
}

// hit skips all but the first hit of an epoch, as the cache does unless it is an LRU.
func (c *miniature) hit(slot uint16) {
	if epoch := c.policy.Epoch(); c.lru || c.stamps[slot].hit != epoch {
		c.stamps[slot] = stamp{epoch, epoch}
		c.policy.Hit(policy.Slot(slot))
	}
}

func (c *miniature) miss(hash uint32) { c.policy.Miss(spread(hash)) }

func (c *miniature) overwrite(slot uint16, e Event) {
	if epoch := c.policy.Epoch(); c.lru || c.stamps[slot].use != epoch {
		c.stamps[slot].use = epoch
		c.policy.Overwrite(policy.Slot(slot))
	}
	c.setExpiry(slot, expiryOf(e))
	c.policy.Reprice(policy.Slot(slot), e.Cost, e.Price)
}

func (c *miniature) remove(slot uint16) {
	c.policy.Remove(policy.Slot(slot))
	c.free = append(c.free, slot)
}

func (c *miniature) evict() (hash uint32, ok bool) {
	victim, ok := c.policy.Evict()
	if ok {
		c.free = append(c.free, uint16(victim.Slot))
	}
	return gather(victim.Hash), ok
}

// sweep looks at the next slot, and removes its entry if that has expired.
func (c *miniature) sweep(now time.Duration) (hash uint32, removed bool) {
	if c.expiries.Len() == 0 {
		return 0, false
	}
	if c.hand++; c.hand >= len(c.stamps) {
		c.hand = 1
	}
	slot := uint16(c.hand)
	if !c.expired(slot, now) || !c.policy.Contains(policy.Slot(slot)) {
		return 0, false
	}
	hash = gather(c.policy.Hash(policy.Slot(slot)))
	c.remove(slot)
	return hash, true
}

func (c *miniature) expiry(slot uint16) expiry {
	if int(slot) >= c.expiries.Len() {
		return expiry{}
	}
	return *c.expiries.At(uint32(slot))
}

func (c *miniature) setExpiry(slot uint16, x expiry) {
	if x != c.expiry(slot) {
		c.expiries.Grow(int(slot) + 1)
		*c.expiries.At(uint32(slot)) = x
	}
}

func (c *miniature) expired(slot uint16, now time.Duration) bool {
	x := c.expiry(slot)
	return x.life != 0 && now >= x.deadline
}

// The sampled hashes are the low ones, and the policy needs all bits to vary.
// spread mixes them, and gather undoes it.
const (
	spreader = 0x9e3779b1
	gatherer = 0x0e8b2f51 // spreader * gatherer = 1, modulo 2^32
)

func spread(hash uint32) uint32 {
	hash *= spreader
	return hash ^ hash>>16
}

func gather(hash uint32) uint32 { return (hash ^ hash>>16) * gatherer }
