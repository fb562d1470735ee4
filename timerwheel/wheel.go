// Package timerwheel tracks many deadlines, from milliseconds to centuries
// away, in constant time and eight bytes each.
//
// A [Wheel] has no clock and no goroutine. Its owner passes the time to
// [Wheel.Advance] and sleeps until [Wheel.Next]. Times are durations since any
// origin, and every value of [time.Duration] is valid.
//
// The owner also keeps the deadlines. The wheel only remembers roughly when to
// ask for one, so a deadline that is put off, as a sliding expiry does on each
// read, needs no call to the wheel. One that is brought forward needs
// [Wheel.Schedule].
//
// # Layout
//
// Time is counted in ticks, and a tick's number is read as digits in base 64.
// Each digit has a level of 64 buckets:
//
//	level   0     1      2      3      4      5       6      7
//	bucket  1 ms  67 ms  4.3 s  4.6 m  4.9 h  13 d    2.3 y  146 y
//
// A timer waits on the level of the highest digit in which its tick differs
// from the present one. When time enters its bucket, it fires or falls to a
// finer level. No bucket holds timers of a later turn, so there is no overflow
// list, and a jump in time of any size visits each bucket at most once.
package timerwheel

import (
	"fmt"
	"math/bits"
	"time"
	"unsafe"
)

// ID names a timer. The caller picks it, below 1<<30. A wheel's memory grows
// with the largest ID it has seen since [Wheel.Trim], so IDs should be small and reused.
type ID = uint32

const maxID = 1<<30 - 1

// Wheel is a hierarchical timer wheel. It is not safe for concurrent use.
type Wheel struct {
	deadline func(ID) time.Duration
	now      time.Duration
	lists    lists
}

// New returns an empty wheel that stands at now.
//
// The wheel calls deadline whenever a timer's bucket comes up. If the answer is
// still ahead, the timer goes on waiting. The function may call
// [Wheel.Schedule] and [Wheel.Cancel].
func New(now time.Duration, deadline func(ID) time.Duration) *Wheel {
	w := &Wheel{deadline: deadline, now: now}
	w.lists.init()
	return w
}

// Len returns the number of scheduled timers.
func (w *Wheel) Len() int { return w.lists.count }

// Bytes returns the memory that the wheel takes, to within a KiB, in constant time.
func (w *Wheel) Bytes() int64 { return int64(unsafe.Sizeof(*w)) + w.lists.timers.Bytes() }

// Schedule sets a timer, or moves it if it is already set. A time that has
// passed comes up at the next [Wheel.Advance]. It panics if id is 1<<30 or more.
func (w *Wheel) Schedule(id ID, at time.Duration) {
	if id > maxID {
		panic(fmt.Sprintf("timerwheel: ID %d is above the largest, %d", id, maxID))
	}
	w.lists.remove(id)
	if at <= w.now {
		w.lists.push(overdue, id)
		return
	}
	w.lists.push(bucketFor(tickAtOrAfter(at), tickAt(w.now)), id)
}

// Cancel removes a timer. It does nothing if the timer is not scheduled.
func (w *Wheel) Cancel(id ID) { w.lists.remove(id) }

// Trim gives back the memory of the IDs from ids up, none of which may be scheduled.
func (w *Wheel) Trim(ids int) { w.lists.timers.Shrink(ids) }

// Advance moves the wheel to now and calls fire for the timers that are due:
// never before a deadline, and at most a [Tick] after it. Timers that are due
// together fire in no particular order.
//
// It looks at no more than budget timers, whether they fire or go on waiting,
// and reports whether that was enough. If not, call it again, with the same
// time or a later one.
//
// A timer is removed before it fires, and fire may call [Wheel.Schedule] and
// [Wheel.Cancel] for any timer, that one included.
//
// If now is earlier than in the previous call, as when a wall clock is set
// back, every timer's deadline is asked for again.
func (w *Wheel) Advance(now time.Duration, budget int, fire func(ID)) (done bool) {
	w.moveTo(now)
	for ; budget > 0 && !w.lists.empty(pending); budget-- {
		id := w.lists.first(pending)
		at := w.deadline(id)
		switch {
		case w.lists.empty(pending) || w.lists.first(pending) != id:
			// The deadline function moved or cancelled this very timer.
		case at > now:
			w.Schedule(id, at)
		default:
			w.lists.remove(id)
			fire(id)
		}
	}
	return w.lists.empty(pending)
}

// moveTo sets the time and makes pending every bucket that has come up. Whole
// lists move, so the cost does not depend on the number of timers.
func (w *Wheel) moveTo(now time.Duration) {
	from, to, setBack := tickAt(w.now), tickAt(now), now < w.now
	w.now = now
	w.lists.splice(pending, overdue)
	for level, slots := range w.lists.occupied {
		for ; slots != 0; slots &= slots - 1 {
			slot := bits.TrailingZeros64(slots)
			if !setBack && from.bucketStart(level, slot) > to {
				return // All other buckets start later still.
			}
			w.lists.splice(pending, bucket(level, slot))
		}
	}
}

// Next returns the time at which [Wheel.Advance] next has work, or false if the
// wheel is empty. That work may only be to move timers to a finer level. If
// work is left over, the time is that of the last Advance.
func (w *Wheel) Next() (at time.Duration, ok bool) {
	if !w.lists.empty(pending) || !w.lists.empty(overdue) {
		return w.now, true
	}
	for level, slots := range w.lists.occupied {
		if slots != 0 {
			return tickAt(w.now).bucketStart(level, bits.TrailingZeros64(slots)).start(), true
		}
	}
	return 0, false
}
