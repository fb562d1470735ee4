package winnow

import "github.com/winnow/winnow/internal/entry"

// Reads tell the policy what is wanted, through two lossy buffers: one of the
// slots that were hit or overwritten, and one of the hashes that were missed.
//
// Stamps bound the hits to one an entry in each epoch. Nothing bounds misses, but
// they matter only when new entries compete for room. So new entries earn an
// allowance of misses, and while that is spent, a miss records nothing. A flood
// of them then costs readers nothing, and each write a bounded time.

const (
	overwriteBit = 1 << 31 // beside a slot

	// A pass that admits entries earns the first, and the second for each of them.
	// Passes take many entries only when writers are short of time.
	missesPerPass, missesPerArrival = 64, 4
	// The allowance builds up to the sum of these, for services that read and write
	// in long turns.
	minMissAllowance, missAllowancePerEntry = 4096, 8
)

// recordRead tells the policy of a read that found e in the table, or nothing.
func (c *Cache[K, V]) recordRead(hash uint32, e *entry.Entry[K, V]) {
	if e == nil {
		c.recordMiss(hash)
	} else if epoch := c.epoch.Load(); !e.Stamped(epoch) {
		c.recordHit(e, epoch)
	}
}

// recordHit tells the policy of an entry's first hit in an epoch. If the buffer
// drops it, the entry stays unstamped and its next hit tries again.
func (c *Cache[K, V]) recordHit(e *entry.Entry[K, V], epoch uint32) {
	slot, ok := e.Slot()
	if !ok {
		return
	}
	taken, full := c.upkeep.reads.Add(slot)
	if taken {
		e.Stamp(epoch)
	}
	if full {
		c.tryDrainReads()
	}
}

// recordOverwrite is recordHit for a write. LRU promises to keep the keys that
// were written last, so there the write takes the queue that loses nothing.
func (c *Cache[K, V]) recordOverwrite(e *entry.Entry[K, V], epoch uint32) {
	slot, ok := e.Slot()
	if !ok {
		return
	}
	if epoch == entry.NoEpoch {
		c.submit(task[K, V]{slot: slot | reviewBit})
		return
	}
	taken, full := c.upkeep.reads.Add(slot | overwriteBit)
	if taken {
		e.Touch(epoch)
	}
	if full {
		c.tryDrainReads()
	}
}

func (c *Cache[K, V]) recordMiss(hash uint32) {
	if c.heeding.Load() {
		c.bufferMiss(hash)
	}
}

func (c *Cache[K, V]) bufferMiss(hash uint32) {
	if _, full := c.upkeep.misses.Add(hash); full {
		c.tryDrainReads()
	}
}

// tryDrainReads is a reader's share of maintenance. It neither waits nor removes,
// and it leaves the work to writers who are running batches.
func (c *Cache[K, V]) tryDrainReads() {
	if u := c.upkeep; !u.deferred.Load() && u.mu.TryLock() {
		c.drainReads()
		c.drainMisses(0)
		c.publish()
		c.setAlarm()
		u.mu.Unlock()
	}
}

func (c *Cache[K, V]) drainReads() {
	if u := c.upkeep; u.reads.Drain(u.applyUse) > 0 && u.tickAt == Forever {
		c.scheduleTick()
	}
}

func (u *upkeep[K, V]) applyUse(use uint32) {
	if use&overwriteBit == 0 {
		u.policy.Hit(use)
	} else {
		u.policy.Overwrite(use &^ overwriteBit)
	}
}

// drainMisses is for a pass that is about to admit so many entries.
func (c *Cache[K, V]) drainMisses(arrivals int) {
	u := c.upkeep
	if arrivals > 0 {
		c.allowMisses(missesPerPass + missesPerArrival*arrivals)
	}
	if u.missAllowance > 0 {
		u.missAllowance -= u.misses.Drain(u.policy.Miss)
	}
}

// allowMisses adds to the allowance, unless the policy has no use for misses.
func (c *Cache[K, V]) allowMisses(n int) {
	if u := c.upkeep; c.options.Policy != LRU && c.limit.Load() < maxLimit {
		most := minMissAllowance + missAllowancePerEntry*min(u.slots.taken, 1<<27)
		u.missAllowance += min(n, most-u.missAllowance)
	}
}
