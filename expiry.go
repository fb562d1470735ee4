package winnow

import (
	"cmp"
	"math"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
)

// SetTTL gives an entry a new lifetime from now, to extend its deadline or to
// bring it forward, and reports whether there was an entry. Zero means the TTL
// that Set would give it; see also [Forever]. The time to refresh stays as it is.
func (c *Cache[K, V]) SetTTL(key K, ttl time.Duration) (bool, error) {
	if err := check.NotNegative("TTL", ttl); err != nil {
		return false, err
	}
	for !c.closed.Load() {
		seen := c.peek(key)
		if seen == nil {
			return false, nil
		}
		l := c.lifetimes.Load()
		ttl, err := c.ttlFor(l, key, seen.Value, ttl)
		if err != nil {
			return false, err
		}
		if life, _ := l.Draw(ttl, l.TTR, c.chance.upTo); c.restart(seen, life) {
			return true, nil
		}
	}
	return false, ErrClosed
}

// restart gives e a life from now, unless it has left the table or lapsed.
func (c *Cache[K, V]) restart(e *entry.Entry[K, V], life time.Duration) bool {
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
	if at.Entry != e || !c.current(e) {
		at.Unlock()
		return false
	}
	x := e.Extras()
	x.Drop(entry.Deadline | entry.Written | entry.Lifetime)
	c.setDeadline(&x, c.time.now(), life)
	c.unlockAndFinish(&at, c.amend(&at, &x))
	return true
}

// ttlFor returns the TTL that was asked for, or else the default for the entry.
// It calls the user's function, so no lock may be held.
func (c *Cache[K, V]) ttlFor(l *lifetime.Rules, key K, value V, ttl time.Duration) (time.Duration, error) {
	if ttl == 0 && c.options.TTLFunc != nil {
		ttl = c.options.TTLFunc(key, value)
	}
	return cmp.Or(ttl, l.TTL), check.NotNegative("the result of TTLFunc", ttl)
}

// setDeadline adds the fields that this cache's kind of expiry needs.
func (c *Cache[K, V]) setDeadline(x *entry.Extras, now, life time.Duration) {
	if life == Forever {
		return
	}
	x.SetTime(entry.Deadline, after(now, life))
	if c.options.WallClock || c.options.MaxTTL > 0 {
		x.SetTime(entry.Written, now)
	}
	if c.options.Sliding {
		x.SetTime(entry.Lifetime, life)
	}
}

// expired is for an entry that has a deadline.
func (c *Cache[K, V]) expired(e *entry.Entry[K, V], now time.Duration) bool {
	return now >= e.Deadline() || c.options.WallClock && c.setBack(e, now)
}

// setBack reports whether a change of the date has ended e's life. The time given
// may merely have been read before e was written, so the clock has the last word.
func (c *Cache[K, V]) setBack(e *entry.Entry[K, V], now time.Duration) bool {
	return setBackPast(e, now) && setBackPast(e, c.time.now())
}

// setBackPast reports whether the date is a whole lifetime before the entry's
// write, or before its last read if it slides.
func setBackPast[K comparable, V any](e *entry.Entry[K, V], now time.Duration) bool {
	deadline := e.Deadline()
	life := e.Time(entry.Lifetime, until(e.Time(entry.Written, 0), deadline))
	return until(now, deadline-life) >= life
}

// extend moves the deadline for a read, if the cache's options say so.
func (c *Cache[K, V]) extend(e *entry.Entry[K, V], now time.Duration) {
	o := &c.options
	if !o.extendsOnRead() || e.Has(entry.Negative) {
		return
	}
	latest := after(e.Time(entry.Written, 0), cmp.Or(o.MaxTTL, Forever))
	for {
		deadline := e.Deadline()
		wanted := after(deadline, o.TTLPerHit)
		if o.Sliding {
			wanted = after(now, e.Time(entry.Lifetime, 0))
		}
		if wanted = min(wanted, latest); wanted <= deadline || e.MoveDeadline(deadline, wanted) {
			return
		}
	}
}

// discardAt returns when an entry is of no more use, even as a stale value.
func (c *Cache[K, V]) discardAt(e *entry.Entry[K, V], now time.Duration) time.Duration {
	switch {
	case !e.Has(entry.Deadline):
		return Forever
	case c.options.WallClock && c.setBack(e, now):
		return math.MinInt64
	case e.Has(entry.Negative):
		return e.Deadline()
	}
	return after(e.Deadline(), c.lifetimes.Load().StaleIfError)
}
