package winnow

import (
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/winnow/winnow/buffer"
	"github.com/winnow/winnow/internal/cpu/stripe"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/policy"
)

// Maintenance brings the policy and the timer wheel in line with the table, in
// passes of bounded work under one lock. There is no goroutine for it.
//
// A lone writer takes the lock and does its own pass, so the cache never shows
// it more than the limit. Once writers have collided they queue their tasks and
// run them in batches, and a timer catches up on what is left when they stop.
// The writer who ran the last batch gets the first chance at the next, which
// keeps the policy in one processor's cache. Writers wait for the lock only if
// they get several batches ahead.
//
// Tasks are queued after the key's lock is released, so they can arrive in any
// order. Each is therefore safe whenever it runs: see task.

const (
	// A batch is this share of the entries, within bounds, so that a small cache
	// passes its limit by little.
	entriesPerBatched  = 512
	minBatch, maxBatch = 4, 32
	// By this many batches in its lane, any writer tries for the lock, and then
	// waits for it.
	batchesToTry, batchesToWait = 3, 4

	passBudget   = 256 // removals of each kind in one pass
	catchUpDelay = time.Millisecond
)

// upkeep is the state of maintenance.
type upkeep[K comparable, V any] struct {
	reads    *buffer.Lossy // slots
	misses   *buffer.Lossy // hashes
	writes   *buffer.Queue[task[K, V]]
	catchUp  *time.Timer // on real time, since the limit must hold on a frozen clock
	deferred atomic.Bool // catchUp is set
	batch    atomic.Int32
	runner   atomic.Uint64 // who ran the last batch
	_        [64]byte

	mu            sync.Mutex // guards the rest
	policy        *policy.Policy
	slots         slots
	parked        parking
	missAllowance int
	sweeper

	// The rest are empty between passes.
	arrivals []task[K, V]
	victims  []policy.Victim
	removed  []removal[K, V] // to report once the lock is released
}

func (c *Cache[K, V]) startUpkeep() error {
	p, err := policy.New(policy.Options{Capacity: c.limit.Load(), LRU: c.options.Policy == LRU})
	if err != nil {
		return err
	}
	c.upkeep = &upkeep[K, V]{
		reads: buffer.NewLossy(), misses: buffer.NewLossy(), writes: buffer.NewQueue[task[K, V]](batchesToWait * maxBatch), policy: p,
	}
	c.allowMisses(minMissAllowance)
	c.publish()

	// Timers hold the cache weakly, so that one that is dropped can be collected.
	self := weak.Make(c)
	whileAlive := func(f func(*Cache[K, V])) func() {
		return func() {
			if c := self.Value(); c != nil {
				f(c)
			}
		}
	}
	c.upkeep.catchUp = time.AfterFunc(Forever, whileAlive((*Cache[K, V]).onCatchUp))
	c.upkeep.catchUp.Stop()
	c.startSweeper(whileAlive((*Cache[K, V]).onAlarm))
	return nil
}

func (c *Cache[K, V]) stopUpkeep() {
	u := c.upkeep
	u.mu.Lock()
	defer u.mu.Unlock()
	u.catchUp.Stop()
	u.alarm.Stop()
}

// submit sees to it that a task is run, now or within catchUpDelay.
func (c *Cache[K, V]) submit(t task[K, V]) {
	u := c.upkeep
	if !u.deferred.Load() && u.mu.TryLock() {
		c.passOnce(t)
		return
	}
	waiting, queued := u.writes.Push(t)
	if queued {
		t = task[K, V]{}
		c.requestCatchUp()
	}
	self, batch := stripe.Caller(), int(u.batch.Load())
	mine := u.runner.Load() == self
	switch {
	case waiting >= batchesToWait*batch:
		u.mu.Lock()
	case waiting < batch/2, waiting < batchesToTry*batch && !mine, !u.mu.TryLock():
		return
	}
	if !mine {
		u.runner.Store(self)
	}
	c.passOnce(t)
}

// passOnce is pass for a caller who leaves the rest to the timer.
func (c *Cache[K, V]) passOnce(t task[K, V]) {
	if c.pass(t) {
		c.requestCatchUp()
	}
}

func (c *Cache[K, V]) requestCatchUp() {
	if u := c.upkeep; !u.deferred.Load() && !u.deferred.Swap(true) {
		u.catchUp.Reset(catchUpDelay)
	}
}

func (c *Cache[K, V]) onCatchUp() {
	u := c.upkeep
	// Waiting in line would put the lock in its slow, fair mode for the writers.
	if !u.mu.TryLock() {
		u.catchUp.Reset(catchUpDelay)
		return
	}
	u.deferred.Store(false) // first, so that a task queued from here on sets the timer again
	for c.pass(task[K, V]{}) {
		u.mu.Lock()
	}
}

// pass runs one bounded round of maintenance, with t among the tasks. It
// is called with the lock held and releases it, and reports whether work is left.
func (c *Cache[K, V]) pass(t task[K, V]) (more bool) {
	more = c.work(t)
	c.unlockAndReport()
	return more
}

func (c *Cache[K, V]) work(t task[K, V]) (more bool) {
	u := c.upkeep
	c.drainReads()
	if u.sweepDue {
		c.sweep()
	}
	c.reclaim()
	more = c.runTasks(t)
	c.publish()
	c.setAlarm()
	return more || u.sweepDue || c.tags.Backlog()
}

func (c *Cache[K, V]) unlockAndReport() {
	u := c.upkeep
	if len(u.removed) == 0 {
		u.mu.Unlock()
		return
	}
	// Most passes remove an entry or two, which this copies without allocating.
	removed := append(make([]removal[K, V], 0, 4), u.removed...)
	clear(u.removed)
	u.removed = u.removed[:0]
	u.mu.Unlock()
	for _, r := range removed {
		c.report(r)
	}
}

// publish updates what readers and writers look at, and writes only on a change.
func (c *Cache[K, V]) publish() {
	u := c.upkeep
	epoch := uint32(u.policy.Epoch())
	if c.options.Policy == LRU {
		epoch = entry.NoEpoch
	}
	if epoch != c.epoch.Load() {
		c.epoch.Store(epoch)
	}
	if heeding := u.missAllowance > 0; heeding != c.heeding.Load() {
		c.heeding.Store(heeding)
	}
	if timed := c.time.direct && u.wheel != nil && 2*u.wheel.Len() > u.slots.taken; timed != c.timed.Load() {
		c.timed.Store(timed)
	}
	if batch := int32(min(max(u.slots.taken/entriesPerBatched, minBatch), maxBatch)); batch != u.batch.Load() {
		u.batch.Store(batch)
	}
}

// occupancy is how full the cache is.
type occupancy struct {
	entries      int
	cost, window int64
	sweepLag     time.Duration
}

// occupancy takes in every write that has returned.
func (c *Cache[K, V]) occupancy() occupancy {
	u := c.upkeep
	u.mu.Lock()
	if c.work(task[K, V]{}) {
		c.requestCatchUp()
	}
	o := occupancy{u.slots.taken, u.policy.Cost() + u.parked.cost, u.policy.WindowCapacity(), c.sweepLag()}
	c.unlockAndReport()
	return o
}
