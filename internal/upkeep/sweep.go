package upkeep

import (
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/policy"
	"github.com/winnow/winnow/timerwheel"
)

const (
	// Misses move the policy's epoch. In a spell without them, time must, or the
	// policy would hear of one hit an entry and no more.
	tickInterval = 10 * time.Second
	// A timer does not notice that the date was set or that the device slept.
	wallClockPoll = time.Minute
)

// sweeper is the part of maintenance that time drives. One alarm is set for the
// next thing to do, and none while there is nothing.
type sweeper struct {
	wheel     *timerwheel.Wheel // nil until an entry has a deadline
	sweepDue  bool              // every pass sweeps, until the wheel has caught up
	sweptAt   time.Duration     // the time of the latest sweep
	behindAt  time.Duration     // when the work that is left fell due
	alarm     clock.Timer
	alarmAt   time.Duration
	recheck   bool // the alarm may be too late
	tickAt    time.Duration
	tickEpoch policy.Epoch
}

// Alarm does what has fallen due.
func (u *Upkeep[K, V]) Alarm() []contents.Removal[K, V] {
	u.came.Add(1)
	u.mu.Lock()
	defer u.mu.Unlock()
	u.alarmAt, u.shrinkAt, u.recheck, u.sweepDue = clock.Forever, clock.Forever, true, true
	// A tick that is more than its interval away means that the date was set back.
	if left := clock.Until(u.contents.Time.Now(), u.tickAt); u.tickAt != clock.Forever && (left == 0 || left > tickInterval) {
		if u.tickAt = clock.Forever; u.policy.Epoch() == u.tickEpoch {
			u.policy.Tick()
		}
		u.allowMisses(u.slots.taken)
	}
	more := u.pass(contents.Task[K, V]{})
	u.left.Add(1) // a sweep that takes longer is no visit, and writers queue beside it
	return u.finish(more)
}

// The methods from here on need the lock.

func (u *Upkeep[K, V]) scheduleTick() {
	u.tickAt, u.tickEpoch, u.recheck = clock.After(u.contents.Time.Now(), tickInterval), u.policy.Epoch(), true
}

func (u *Upkeep[K, V]) setAlarm() {
	if !u.recheck || u.sweepDue {
		return
	}
	u.recheck = false
	next := min(u.tickAt, u.shrinkAt, u.nextSweep())
	if next >= u.alarmAt || u.contents.Closed.Load() {
		return
	}
	now := u.contents.Time.Now()
	if u.contents.WallClock {
		next = min(next, clock.After(now, wallClockPoll))
	}
	u.alarmAt = next
	u.alarm.Reset(clock.Until(now, next))
}

func (u *Upkeep[K, V]) nextSweep() time.Duration {
	if wheel := u.wheel; wheel != nil {
		if at, ok := wheel.Next(); ok {
			return at
		}
	}
	return clock.Forever
}

// schedule sets or cancels the timer for the entry in a slot.
func (u *Upkeep[K, V]) schedule(slot uint32, e *entry.Entry[K, V]) {
	if !e.Has(entry.Deadline) {
		if u.wheel != nil {
			u.wheel.Cancel(slot)
		}
		return
	}
	if u.wheel == nil {
		u.wheel = timerwheel.New(u.contents.Time.Now(), u.dueTime)
	}
	u.wheel.Schedule(slot, e.Deadline())
	u.recheck = true
}

// dueTime is how the wheel learns of deadlines that have moved.
func (u *Upkeep[K, V]) dueTime(slot uint32) time.Duration {
	if e := u.contents.Table.FindFunc(u.policy.Hash(slot), inSlot[K, V](slot)); e != nil {
		return u.contents.DiscardAt(e, u.sweptAt)
	}
	return u.sweptAt
}

// sweep removes expired entries, as far as one pass's budget goes.
func (u *Upkeep[K, V]) sweep() {
	if u.wheel == nil {
		u.sweepDue = false
		return
	}
	u.sweptAt, u.recheck = u.contents.Time.Now(), true
	if next := u.nextSweep(); next <= u.sweptAt {
		u.behindAt = min(u.behindAt, u.sweptAt)
		if n := u.contents.Counters; n != nil {
			defer func(start time.Time) { n.Sweeps.Add(time.Since(start)) }(time.Now())
		}
	}
	if u.sweepDue = !u.wheel.Advance(u.sweptAt, passBudget, u.expire); !u.sweepDue {
		u.behindAt = clock.Forever
	}
}

func (u *Upkeep[K, V]) expire(slot uint32) {
	var at table.Cursor[K, V]
	u.contents.Table.LockFunc(&at, u.policy.Hash(slot), inSlot[K, V](slot))
	if at.Entry == nil {
		at.Unlock()
		return
	}
	// The key may have been written again since the wheel asked for its deadline.
	gone := at.Entry.Has(entry.Deadline) && u.contents.Expired(at.Entry, u.sweptAt)
	if due := u.contents.DiscardAt(at.Entry, u.sweptAt); !gone || due > u.sweptAt {
		at.Unlock()
		u.wheel.Schedule(slot, due)
		return
	}
	u.contents.Counters.Add(observe.Swept)
	u.discard(&at, entry.Expired)
}
