package contents

import (
	"cmp"
	"math"
	"time"
	"unsafe"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
)

// Extends reports whether reads move deadlines.
func (c *Contents[K, V]) Extends() bool { return c.Sliding || c.TTLPerHit > 0 }

// NotesWrites reports whether an entry with a deadline also needs to know when its
// lifetime began.
func (c *Contents[K, V]) NotesWrites() bool { return c.WallClock || c.MaxTTL > 0 }

// setDeadline adds the fields that this cache's kind of expiry needs.
func (c *Contents[K, V]) setDeadline(x *entry.Extras, now, life time.Duration) {
	if life == clock.Forever {
		return
	}
	x.SetTime(entry.Deadline, clock.After(now, life))
	if c.NotesWrites() {
		x.SetTime(entry.Written, now)
	}
	if c.Sliding {
		x.SetTime(entry.Lifetime, life)
	}
}

// Restart gives the entry at a locked place a life from now.
func (c *Contents[K, V]) Restart(at *table.Cursor[K, V], life time.Duration) Change[K, V] {
	x := at.Entry.Extras()
	x.Drop(entry.Deadline | entry.Written | entry.Lifetime)
	c.setDeadline(&x, c.Time.Now(), life)
	return c.Amend(at, &x)
}

// Expired is for an entry that has a deadline. Once it has said yes, it always will.
//
// A reader who found the entry alive may be about to extend it. So a deadline that has
// passed is moved back by a nanosecond, which makes that reader's swap fail.
func (c *Contents[K, V]) Expired(e *entry.Entry[K, V], now time.Duration) bool {
	for deadline := e.Deadline(); now >= deadline; deadline = e.Deadline() {
		if !c.Extends() || e.MoveDeadline(deadline, clock.Shifted(deadline, -1)) {
			return true
		}
	}
	return c.WallClock && c.setBack(e, now)
}

// Touch is a read of an entry that has a deadline. It reports whether the entry is
// unexpired, and if so extends it as the options say. It also returns the time.
func (c *Contents[K, V]) Touch(e *entry.Entry[K, V]) (now time.Duration, alive bool) {
	for {
		// In this order: if anyone found this deadline passed, so will we.
		deadline := e.Deadline()
		if now = c.Time.Recent(); c.Expired(e, now) {
			return now, false
		}
		if !c.Extends() || e.Has(entry.Negative) {
			return now, true
		}
		wanted := clock.After(deadline, c.TTLPerHit)
		if c.Sliding {
			wanted = clock.After(now, e.Time(entry.Lifetime, 0))
		}
		wanted = min(wanted, clock.After(e.Time(entry.Written, 0), cmp.Or(c.MaxTTL, clock.Forever)))
		if wanted <= deadline || e.MoveDeadline(deadline, wanted) {
			return now, true
		}
	}
}

// setBack reports whether a change of the date has ended e's life. The time given
// may merely have been read before e was written, so the clock has the last word.
func (c *Contents[K, V]) setBack(e *entry.Entry[K, V], now time.Duration) bool {
	return setBackPast(e, now) && setBackPast(e, c.Time.Now())
}

// setBackPast reports whether the date is a whole lifetime before the entry's
// write, or before its last read if it slides.
func setBackPast[K comparable, V any](e *entry.Entry[K, V], now time.Duration) bool {
	deadline := e.Deadline()
	life := e.Time(entry.Lifetime, clock.Until(e.Time(entry.Written, 0), deadline))
	return clock.Until(now, deadline-life) >= life
}

// DiscardAt returns when an entry is of no more use, even as a stale value.
func (c *Contents[K, V]) DiscardAt(e *entry.Entry[K, V], now time.Duration) time.Duration {
	switch {
	case !e.Has(entry.Deadline):
		return clock.Forever
	case c.WallClock && c.setBack(e, now):
		return math.MinInt64
	case e.Has(entry.Negative):
		return e.Deadline()
	}
	return clock.After(e.Deadline(), c.Lifetimes.Load().StaleIfError)
}

// Stale reports whether e, which may be nil, has expired but may stand in for a load
// that fails.
func (c *Contents[K, V]) Stale(e *entry.Entry[K, V]) bool {
	if e == nil || c.Lifetimes.Load().StaleIfError == 0 || c.Lapsed(e) != entry.Expired {
		return false
	}
	now := c.Time.Now()
	return now < c.DiscardAt(e, now)
}

// Due reports whether a current entry is to be refreshed, at a time that may be unread.
func (c *Contents[K, V]) Due(e *entry.Entry[K, V], now time.Duration) bool {
	if !e.Has(entry.RefreshAt|entry.LoadTime) || e.Has(entry.Refreshing) {
		return false
	}
	if now == clock.Unread {
		now = c.Time.Recent()
	}
	if now >= e.Time(entry.RefreshAt, clock.Forever) {
		return true
	}
	if !e.Has(entry.LoadTime) || !e.Has(entry.Deadline) || e.Links().Failure != nil {
		return false
	}
	// XFetch: Vattani, Chierichetti and Lowenstein, "Optimal Probabilistic Cache
	// Stampede Prevention", VLDB 2015.
	lead := float64(e.Time(entry.LoadTime, 0)) * c.Lifetimes.Load().EarlyRefresh
	left := float64(e.Deadline() - now)
	return left < lead*lifetime.LongestEarlyDraw && left <= lead*c.Chance.Exponential()
}

// BackOff notes at a locked place that a load has failed to replace the entry, which
// is not due again until it has waited.
func (c *Contents[K, V]) BackOff(at *table.Cursor[K, V], err error, errBytes int64) Change[K, V] {
	x, earlier := at.Entry.Extras(), int64(0)
	if x.Failure != nil {
		earlier = x.Failure.Count
	}
	x.Drop(entry.Refreshing)
	x.Failure = &entry.Failure{Count: earlier + 1, Bytes: int64(unsafe.Sizeof(*x.Failure))}
	if c.Lifetimes.Load().StaleIfError > 0 {
		x.Failure.Err = err
		x.Failure.Bytes += errBytes
	}
	x.SetTime(entry.RefreshAt, clock.After(c.Time.Now(), c.Lifetimes.Load().Backoff(earlier, c.Chance.UpTo)))
	return c.Amend(at, &x)
}
