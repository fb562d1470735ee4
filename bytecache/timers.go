package bytecache

import (
	"time"
	"weak"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/policy"
	"github.com/winnow/winnow/timerwheel"
)

const (
	// New entries move the policy's epoch. In a spell without them, time must, or the
	// policy would hear of one hit an entry and no more.
	tickInterval = 10 * time.Second
	sweepBudget  = 256 // timers in one hold of the lock
)

// timers is the part of a shard that time drives. One alarm is set for the next thing
// to do, and none while there is nothing.
type timers struct {
	wheel     *timerwheel.Wheel // nil until an entry has a deadline
	alarm     clock.Timer
	alarmAt   time.Duration
	tickAt    time.Duration
	tickEpoch policy.Epoch
}

func (s *shard) initTimers() {
	self := weak.Make(s) // so that a cache that is dropped can be collected
	s.alarmAt, s.tickAt = clock.Forever, clock.Forever
	s.alarm = s.time.StoppedTimer(func() {
		for s := self.Value(); s != nil && s.sweep(); {
			continue
		}
	})
}

// sweep does a bounded part of what has fallen due, and reports whether more is left.
func (s *shard) sweep() (more bool) {
	s.lockForWriting()
	defer s.unlock()
	now := s.time.Now()
	if now >= s.tickAt {
		if s.tickAt = clock.Forever; s.policy.Epoch() == s.tickEpoch {
			s.policy.Tick()
		}
	}
	next := s.tickAt
	if s.wheel != nil {
		done := s.wheel.Advance(now, sweepBudget, s.expire)
		if s.tidy(); !done {
			return true
		}
		if at, ok := s.wheel.Next(); ok {
			next = min(next, at)
		}
	}
	s.alarmAt = clock.Forever
	s.wakeBy(next)
	return false
}

// The methods from here on need the lock.

func (s *shard) wakeBy(at time.Duration) {
	if at < s.alarmAt && !s.closed {
		s.alarmAt = at
		s.alarm.Reset(clock.Until(s.time.Now(), at))
	}
}

func (s *shard) scheduleTick() {
	if s.tickAt == clock.Forever {
		s.tickAt, s.tickEpoch = clock.After(s.time.Now(), tickInterval), s.policy.Epoch()
		s.wakeBy(s.tickAt)
	}
}

func (s *shard) schedule(slot policy.Slot, deadline time.Duration) {
	if deadline == clock.Forever {
		s.cancel(slot)
		return
	}
	if s.wheel == nil {
		s.wheel = timerwheel.New(s.time.Now(), s.deadlineOf)
	}
	s.wheel.Schedule(slot, deadline)
	s.wakeBy(clock.After(deadline, timerwheel.Tick))
}

func (s *shard) cancel(slot policy.Slot) {
	if s.wheel != nil {
		s.wheel.Cancel(slot)
	}
}

func (s *shard) deadlineOf(slot policy.Slot) time.Duration {
	var f found
	s.items.findSlot(&f, slot, s.policy.Hash(slot))
	return f.deadline
}

func (s *shard) expire(slot policy.Slot) {
	var f found
	hash := s.policy.Hash(slot)
	s.items.findSlot(&f, slot, hash)
	s.remove(&f, hash, winnow.Expired)
}
