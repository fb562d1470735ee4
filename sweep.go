package winnow

import (
	"time"

	"github.com/winnow/winnow/internal/entry"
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
	alarm     Timer
	alarmAt   time.Duration
	recheck   bool // the alarm may be too late
	tickAt    time.Duration
	tickEpoch policy.Epoch
}

func (c *Cache[K, V]) startSweeper(onAlarm func()) {
	c.upkeep.sweeper = sweeper{alarm: c.time.stoppedTimer(onAlarm), alarmAt: Forever, tickAt: Forever, behindAt: Forever}
}

func (c *Cache[K, V]) onAlarm() {
	u := c.upkeep
	u.mu.Lock()
	u.alarmAt, u.recheck = Forever, true
	// A tick that is more than its interval away means that the date was set back.
	if left := until(c.time.now(), u.tickAt); u.tickAt != Forever && (left == 0 || left > tickInterval) {
		if u.tickAt = Forever; u.policy.Epoch() == u.tickEpoch {
			u.policy.Tick()
		}
		c.allowMisses(u.slots.taken)
	}
	u.mu.Unlock()
	c.CleanUp()
}

func (c *Cache[K, V]) scheduleTick() {
	u := c.upkeep
	u.tickAt, u.tickEpoch, u.recheck = after(c.time.now(), tickInterval), u.policy.Epoch(), true
}

func (c *Cache[K, V]) setAlarm() {
	u := c.upkeep
	if !u.recheck || u.sweepDue {
		return
	}
	u.recheck = false
	next := min(u.tickAt, c.nextSweep())
	if next >= u.alarmAt || c.closed.Load() {
		return
	}
	now := c.time.now()
	if c.options.WallClock {
		next = min(next, after(now, wallClockPoll))
	}
	u.alarmAt = next
	u.alarm.Reset(until(now, next))
}

func (c *Cache[K, V]) nextSweep() time.Duration {
	if wheel := c.upkeep.wheel; wheel != nil {
		if at, ok := wheel.Next(); ok {
			return at
		}
	}
	return Forever
}

// schedule sets or cancels the timer for the entry in a slot.
func (c *Cache[K, V]) schedule(slot uint32, e *entry.Entry[K, V]) {
	u := c.upkeep
	if !e.Has(entry.Deadline) {
		if u.wheel != nil {
			u.wheel.Cancel(slot)
		}
		return
	}
	if u.wheel == nil {
		u.wheel = timerwheel.New(c.time.now(), c.dueTime)
	}
	u.wheel.Schedule(slot, e.Deadline())
	u.recheck = true
}

// dueTime is how the wheel learns of deadlines that have moved.
func (c *Cache[K, V]) dueTime(slot uint32) time.Duration {
	u := c.upkeep
	if e := c.table.FindFunc(u.policy.Hash(slot), inSlot[K, V](slot)); e != nil {
		return c.discardAt(e, u.sweptAt)
	}
	return u.sweptAt
}

// sweep removes expired entries, as far as one pass's budget goes.
func (c *Cache[K, V]) sweep() {
	u := c.upkeep
	if u.wheel == nil {
		u.sweepDue = false
		return
	}
	u.sweptAt, u.recheck = c.time.now(), true
	if next := c.nextSweep(); next <= u.sweptAt {
		u.behindAt = min(u.behindAt, u.sweptAt)
		defer c.counters.timeSweep()()
	}
	if u.sweepDue = !u.wheel.Advance(u.sweptAt, passBudget, c.expire); !u.sweepDue {
		u.behindAt = Forever
	}
}

func (c *Cache[K, V]) expire(slot uint32) {
	u := c.upkeep
	var at table.Cursor[K, V]
	c.table.LockFunc(&at, u.policy.Hash(slot), inSlot[K, V](slot))
	if at.Entry == nil {
		at.Unlock()
		return
	}
	// The key may have been written again since the wheel asked for its deadline.
	if due := c.discardAt(at.Entry, u.sweptAt); due > u.sweptAt {
		at.Unlock()
		u.wheel.Schedule(slot, due)
		return
	}
	c.counters.add(swept)
	c.discard(&at, Expired)
}

// sweepLag returns how long the sweep has been trying to catch up.
func (c *Cache[K, V]) sweepLag() time.Duration {
	if behindAt := c.upkeep.behindAt; behindAt != Forever {
		return until(behindAt, c.time.now())
	}
	return 0
}
