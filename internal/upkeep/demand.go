package upkeep

import (
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
)

// Reads tell the policy what is wanted, through two lossy buffers: one of the
// slots that were hit or overwritten, and one of the hashes that were missed.
//
// Stamps bound the hits to one an entry in each epoch. Nothing bounds misses, but
// they matter only when new entries compete for room. So new entries earn an
// allowance of misses, and while that is spent, a miss records nothing. A flood
// of them then costs readers nothing, and each write a bounded time.

const (
	overwriteBit = 1 << 31 // beside a slot

	entriesPerStripe = 256

	// A pass that admits entries earns the first, and the second for each of them.
	// Passes take many entries only when writers are short of time.
	missesPerPass, missesPerArrival = 64, 4
	// The allowance builds up to the sum of these, for services that read and write
	// in long turns.
	minMissAllowance, missAllowancePerEntry = 4096, 8
)

// RecordRead tells the policy of a read that found e in the table, or nothing.
func (u *Upkeep[K, V]) RecordRead(hash uint32, e *entry.Entry[K, V]) {
	if e == nil {
		u.RecordMiss(hash)
	} else if epoch := u.epoch.Load(); !e.Stamped(epoch) {
		u.RecordHit(e, epoch)
	}
}

// RecordHit tells the policy of an entry's first hit in an epoch. If the buffer
// drops it, the entry stays unstamped and its next hit tries again.
func (u *Upkeep[K, V]) RecordHit(e *entry.Entry[K, V], epoch uint32) {
	slot, ok := e.Slot()
	if !ok {
		return
	}
	taken, full := u.reads.Add(slot)
	if taken {
		e.Stamp(epoch)
	}
	if full {
		u.tryDrainReads()
	}
}

// RecordOverwrite is RecordHit for a write. LRU promises to keep the keys that
// were written last, so there it returns a task, for the queue that loses nothing.
func (u *Upkeep[K, V]) RecordOverwrite(e *entry.Entry[K, V], epoch uint32) (t contents.Task[K, V]) {
	slot, ok := e.Slot()
	if !ok {
		return t
	}
	if epoch == entry.NoEpoch {
		return contents.Task[K, V]{Slot: slot | contents.Review | contents.Rewritten}
	}
	taken, full := u.reads.Add(slot | overwriteBit)
	if taken {
		e.Touch(epoch)
	}
	if full {
		u.tryDrainReads()
	}
	return t
}

// RecordMiss tells the policy of a read that found nothing in the table.
func (u *Upkeep[K, V]) RecordMiss(hash uint32) {
	if u.heeding.Load() {
		u.bufferMiss(hash)
	}
}

func (u *Upkeep[K, V]) bufferMiss(hash uint32) {
	if _, full := u.misses.Add(hash); full {
		u.tryDrainReads()
	}
}

// tryDrainReads is a reader's share of maintenance. It neither waits nor removes,
// and it leaves the work to writers who are running batches.
func (u *Upkeep[K, V]) tryDrainReads() {
	if u.deferred.Load() {
		return
	}
	u.came.Add(1)
	defer u.left.Add(1)
	if u.mu.TryLock() {
		defer u.mu.Unlock()
		u.drainReads()
		u.drainMisses(0)
		u.publish()
		u.setAlarm()
	}
}

// The methods from here on need the lock.

// widenBuffers keeps the stripes in proportion to the entries. It is left to writers
// since it allocates. Under LRU every hit is recorded, so a few entries need many stripes.
func (u *Upkeep[K, V]) widenBuffers() {
	u.stripedFor = 2*u.slots.taken + 1
	u.misses.Widen(1 + u.stripedFor/entriesPerStripe)
	if u.lru {
		u.reads.Widen(u.stripedFor)
	} else {
		u.reads.Widen(1 + u.stripedFor/entriesPerStripe)
	}
}

func (u *Upkeep[K, V]) drainReads() {
	if u.reads.Drain(u.applyUse) > 0 && u.tickAt == clock.Forever {
		u.scheduleTick()
	}
}

func (u *Upkeep[K, V]) applyUse(use uint32) {
	if use&overwriteBit == 0 {
		u.policy.Hit(use)
	} else {
		u.policy.Overwrite(use &^ overwriteBit)
	}
}

// drainMisses is for a pass that is about to admit so many entries.
func (u *Upkeep[K, V]) drainMisses(arrivals int) {
	if arrivals > 0 {
		u.allowMisses(missesPerPass + missesPerArrival*arrivals)
	}
	if u.missAllowance > 0 {
		u.missAllowance -= u.misses.Drain(u.policy.Miss)
	}
}

// allowMisses adds to the allowance, unless the policy has no use for misses.
func (u *Upkeep[K, V]) allowMisses(n int) {
	if !u.lru && u.contents.Limit.Load() < contents.NoLimit {
		most := minMissAllowance + missAllowancePerEntry*min(u.slots.taken, 1<<27)
		u.missAllowance += min(n, most-u.missAllowance)
	}
}
