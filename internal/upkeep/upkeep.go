// Package upkeep is a cache's maintenance. It brings the policy and the timer wheel
// in line with the table, in short passes under one private lock. It has no
// goroutine and calls no listener: its methods return what they removed.
//
// A lone writer takes the lock and does its own pass, so the cache never shows it more
// than the limit. Once writers have collided they queue their tasks and run them in
// batches, and a timer catches up on what is left when they stop. The writer who ran
// the last batch gets the first chance at the next, which keeps the policy in one
// processor's cache. Writers wait for each other only if they get several batches ahead.
package upkeep

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/buffer"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/cpu/stripe"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/policy"
)

const (
	// A batch is this share of the entries, within bounds, so that a small cache
	// passes its limit by little.
	entriesPerBatched  = 512
	minBatch, maxBatch = 4, 32
	// By this many batches in its lane, any writer tries for the lock, and then
	// waits for it.
	batchesToTry, batchesToWait = 3, 4

	maxPolls = 1 << 18 // of the lock: about 100 µs

	passBudget   = 256 // removals of each kind in one pass
	catchUpDelay = time.Millisecond
)

// Config describes a cache's maintenance.
type Config struct {
	LRU bool
	// The timers call these, which are to call the methods of the same names. They must
	// not keep the cache alive.
	Alarm, CatchUp func()
}

// Upkeep is safe for concurrent use, and must not be copied after Init.
type Upkeep[K comparable, V any] struct {
	// What a read looks at comes first, and is seldom written.
	epoch    atomic.Uint32 // the policy's, as last published
	timed    atomic.Bool   // most reads will need the system's clock
	heeding  atomic.Bool   // the policy is to hear of misses
	lru      bool
	contents *contents.Contents[K, V]
	reads    buffer.Lossy                                      // slots
	misses   buffer.Lossy                                      // hashes
	writes   atomic.Pointer[buffer.Queue[contents.Task[K, V]]] // nil until writers meet
	_        [64]byte

	catchUp  *time.Timer // on real time, since the limit must hold on a frozen clock
	deferred atomic.Bool // catchUp is set
	batch    atomic.Int32
	runner   atomic.Uint64 // who ran the last batch
	poller   sync.Mutex
	_        [64]byte

	// A visit is a short hold of the lock by one who is no writer. These count the
	// visits that have begun and ended.
	came, left atomic.Uint32

	mu            sync.Mutex // guards the rest
	_             [56]byte   // which is not to share a cache line with what a waiter polls
	policy        *policy.Policy
	slots         slots
	parked        parking
	reserve       reserve
	missAllowance int
	stripedFor    int // the number of entries at which the buffers next widen
	sweeper
	shrinker

	arrivals []contents.Task[K, V] // empty between passes
	victims  []policy.Victim       // empty between passes
	removed  []contents.Removal[K, V]
}

// Init readies the maintenance of empty contents.
func (u *Upkeep[K, V]) Init(c *contents.Contents[K, V], config Config) (err error) {
	if u.policy, err = policy.New(policy.Options{Capacity: c.Limit.Load(), LRU: config.LRU}); err != nil {
		return err
	}
	u.contents, u.lru = c, config.LRU
	u.misses.Widen(1)
	u.shrinkAt = clock.Forever
	u.catchUp = time.AfterFunc(clock.Forever, config.CatchUp)
	u.catchUp.Stop()
	u.sweeper = sweeper{alarm: c.Time.StoppedTimer(config.Alarm), alarmAt: clock.Forever, tickAt: clock.Forever, behindAt: clock.Forever}
	u.allowMisses(minMissAllowance)
	u.publish()
	return nil
}

// Stop stops the timers, once the contents are closed.
func (u *Upkeep[K, V]) Stop() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.catchUp.Stop()
	u.alarm.Stop()
}

// Epoch returns the policy's epoch, for an entry's stamp.
func (u *Upkeep[K, V]) Epoch() uint32 { return u.epoch.Load() }

// Timed reports whether a read does well to read the clock as it fetches the bucket.
func (u *Upkeep[K, V]) Timed() bool { return u.timed.Load() }

// Submit sees to it that a task is run, now or within about a millisecond. Like the
// other methods that take a slice, it appends the removals that it made.
func (u *Upkeep[K, V]) Submit(t contents.Task[K, V], removed []contents.Removal[K, V]) []contents.Removal[K, V] {
	if t.IsZero() {
		if u.contents.Tags.Backlog() {
			u.requestCatchUp()
		}
		return removed
	}
	if u.deferred.Load() || !u.mu.TryLock() && !u.lockAfterVisit() {
		var locked bool
		if t, locked = u.queue(t); !locked {
			return removed
		}
	}
	defer u.mu.Unlock()
	if u.pass(t) {
		u.requestCatchUp()
	}
	return u.takeRemoved(removed)
}

// lockAfterVisit takes the lock unless another writer has it. A writer who left its
// work to the timer whenever a reader was in its way would pass the limit alone.
func (u *Upkeep[K, V]) lockAfterVisit() bool {
	left := u.left.Load()
	if u.mu.TryLock() {
		return true
	}
	if u.came.Load() == left {
		return false
	}
	u.lockSoon()
	return true
}

// queue is for a writer who has met others. It takes the lock if it is that writer's
// turn to run a batch, and returns the task if the queue had no room for it.
func (u *Upkeep[K, V]) queue(t contents.Task[K, V]) (_ contents.Task[K, V], locked bool) {
	if u.writes.Load() == nil {
		u.writes.CompareAndSwap(nil, buffer.NewQueue[contents.Task[K, V]](batchesToWait*maxBatch))
	}
	waiting, queued := u.writes.Load().Push(t)
	if queued {
		t = contents.Task[K, V]{}
		u.requestCatchUp()
	}
	self, batch := stripe.Caller(), int(u.batch.Load())
	mine := u.runner.Load() == self
	switch {
	case waiting >= batchesToWait*batch:
		u.lockSoon()
	case waiting < batch/2, waiting < batchesToTry*batch && !mine, !u.mu.TryLock():
		return t, false
	}
	if !mine {
		u.runner.Store(self)
	}
	return t, true
}

// lockSoon is how a writer waits for the lock. A mutex would put it to sleep at once, and
// waking takes longer than a pass does, which cost two writers two fifths of their speed.
// So one waiter polls for about that long, and only the others sleep.
func (u *Upkeep[K, V]) lockSoon() {
	if u.poller.TryLock() {
		defer u.poller.Unlock()
		for range maxPolls {
			if u.mu.TryLock() {
				return
			}
		}
	}
	u.mu.Lock()
}

// Reclaim starts to free the entries that have been invalidated.
func (u *Upkeep[K, V]) Reclaim() []contents.Removal[K, V] {
	if !u.contents.Tags.Backlog() {
		return nil
	}
	if !u.lockAfterVisit() {
		u.requestCatchUp()
		return nil
	}
	defer u.mu.Unlock()
	if u.pass(contents.Task[K, V]{}) {
		u.requestCatchUp()
	}
	return u.takeRemoved(nil)
}

// CleanUp does all that is pending, a sweep included.
func (u *Upkeep[K, V]) CleanUp() []contents.Removal[K, V] {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.sweepDue = true
	return u.finish(true)
}

func (u *Upkeep[K, V]) requestCatchUp() {
	if !u.deferred.Load() && !u.deferred.Swap(true) {
		u.catchUp.Reset(catchUpDelay)
	}
}

// CatchUp runs one pass over what writers have left. If it reports that work is left,
// call it again.
func (u *Upkeep[K, V]) CatchUp() (removed []contents.Removal[K, V], more bool) {
	u.came.Add(1)
	defer u.left.Add(1)
	// Waiting in line would put the lock in its slow, fair mode for the writers.
	if !u.mu.TryLock() {
		u.catchUp.Reset(catchUpDelay)
		return nil, false
	}
	defer u.mu.Unlock()
	u.deferred.Store(false) // first, so that a task queued from here on sets the timer again
	more = u.pass(contents.Task[K, V]{})
	return u.takeRemoved(nil), more
}

// visit calls look under the lock, once every write that has returned is taken in.
// Its caller is no writer and must not run the listener, so what that removes is left
// for the next pass to return.
func (u *Upkeep[K, V]) visit(look func()) {
	u.came.Add(1)
	defer u.left.Add(1)
	u.mu.Lock()
	defer u.mu.Unlock()
	more := u.pass(contents.Task[K, V]{})
	look()
	u.publish()
	u.setAlarm()
	if more || len(u.removed) > 0 || u.contents.Tags.Backlog() {
		u.requestCatchUp()
	}
}

// Occupancy is how full a cache is.
type Occupancy struct {
	Entries      int
	Cost, Window int64
	WindowShare  float64
	SweepLag     time.Duration // how long the sweep has been trying to catch up
}

// Occupancy takes in every write that has returned.
func (u *Upkeep[K, V]) Occupancy() (o Occupancy) {
	u.visit(func() {
		o = Occupancy{u.slots.taken, u.policy.Cost() + u.parked.cost, u.policy.WindowCapacity(), u.policy.WindowShare(), 0}
		if u.behindAt != clock.Forever {
			o.SweepLag = clock.Until(u.behindAt, u.contents.Time.Now())
		}
	})
	return o
}

// Resize sets the limit, which later passes evict down to. It calls resized under the
// lock, so that whoever follows the limit ends with the same one.
func (u *Upkeep[K, V]) Resize(limit int64, resized func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.contents.Limit.Store(limit)
	u.suspendReserve()
	resized()
}

// The methods from here on need the lock.

// pass runs one round, with t among the tasks, and reports whether work is left. Its work
// is bounded, but for making room for those tasks.
func (u *Upkeep[K, V]) pass(t contents.Task[K, V]) (more bool) {
	u.drainReads()
	if u.sweepDue {
		u.sweep()
	}
	u.reclaim()
	entries := u.slots.taken
	if more = u.runTasks(t); u.contents.Scale != nil {
		u.shrinkForRoom(entries - u.slots.taken)
	}
	if u.sparse(2) {
		u.scheduleShrinking()
	}
	u.publish()
	u.setAlarm()
	return more || u.sweepDue || u.contents.Tags.Backlog()
}

// finish runs passes, and then shrinks, while there is more to do. It lets others in between
// the steps. It returns nothing until the end, so that no listener can hold up the rest.
func (u *Upkeep[K, V]) finish(more bool) []contents.Removal[K, V] {
	removed := u.takeRemoved(nil)
	for more || u.shrinkStep() {
		u.mu.Unlock()
		u.mu.Lock() // lets in those who wait
		more = u.pass(contents.Task[K, V]{})
		removed = u.takeRemoved(removed)
	}
	return removed
}

func (u *Upkeep[K, V]) takeRemoved(to []contents.Removal[K, V]) []contents.Removal[K, V] {
	if len(u.removed) > 0 {
		to = append(to, u.removed...)
		clear(u.removed)
		if u.removed = u.removed[:0]; cap(u.removed) > 8*passBudget {
			u.removed = nil // a large entry has displaced many
		}
	}
	return to
}

// publish updates what readers and writers look at, and writes only on a change.
func (u *Upkeep[K, V]) publish() {
	epoch := uint32(u.policy.Epoch())
	if u.lru {
		epoch = entry.NoEpoch
	}
	if epoch != u.epoch.Load() {
		u.epoch.Store(epoch)
	}
	if heeding := u.missAllowance > 0; heeding != u.heeding.Load() {
		u.heeding.Store(heeding)
	}
	timed := u.wheel != nil && 2*u.wheel.Len() > u.slots.taken && u.contents.Time.IsDirect() && !u.contents.Extends()
	if timed != u.timed.Load() {
		u.timed.Store(timed)
	}
	if batch := int32(min(max(u.slots.taken/entriesPerBatched, minBatch), maxBatch)); batch != u.batch.Load() {
		u.batch.Store(batch)
	}
}
