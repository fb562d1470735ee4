package winnow

import (
	"cmp"
	"errors"
	"math"
	"time"
)

// NoJitter is the TTRJitter that makes every TTR exact.
const NoJitter = -1

const (
	defaultTTRJitter    = 0.1
	maxDefaultTTRJitter = 5 * time.Minute
	defaultNegativeTTL  = 10 * time.Second
)

// Lifetimes are the settings that can change while a cache runs. Each means
// what the field of the same name in [Options] does.
type Lifetimes struct {
	TTL          time.Duration
	TTLJitter    float64
	TTR          time.Duration
	TTRJitter    float64
	EarlyRefresh float64
	StaleIfError time.Duration
	NegativeTTL  time.Duration
}

// Lifetimes returns the settings in force.
func (c *Cache[K, V]) Lifetimes() Lifetimes { return *c.lifetimes.Load() }

// SetLifetimes replaces the settings. Entries keep the deadlines that they have.
func (c *Cache[K, V]) SetLifetimes(l Lifetimes) error {
	if err := l.validate(c.options.boundedOtherwise() || c.limit.Load() < maxLimit); err != nil {
		return err
	}
	if c.closed.Load() {
		return ErrClosed
	}
	c.lifetimes.Store(&l)
	return nil
}

func (l Lifetimes) validate(boundedOtherwise bool) error {
	err := cmp.Or(
		notNegative("TTL", l.TTL),
		notNegative("TTR", l.TTR),
		notNegative("StaleIfError", l.StaleIfError),
		notNegative("NegativeTTL", l.NegativeTTL),
	)
	switch {
	case err != nil:
		return err
	case !isFraction(l.TTLJitter):
		return invalid("TTLJitter", l.TTLJitter, "it must be from 0 to 1")
	case !isFraction(l.TTRJitter) && l.TTRJitter != NoJitter:
		return invalid("TTRJitter", l.TTRJitter, "it must be from 0 to 1, or NoJitter")
	case !(l.EarlyRefresh >= 0) || math.IsInf(l.EarlyRefresh, 1):
		return invalid("EarlyRefresh", l.EarlyRefresh, "it must be a finite number, 0 or more")
	case l.TTL > 0 && l.TTL < Forever && l.TTR >= l.TTL:
		return invalid("TTR", l.TTR, "it must be shorter than the TTL of "+l.TTL.String())
	case !boundedOtherwise && l.longest() == Forever:
		return errors.New("winnow: the cache would grow without end: set MaxEntries, MaxCost or a TTL, or Unbounded if you mean that")
	}
	return nil
}

func isFraction(f float64) bool { return f >= 0 && f <= 1 }

// longest returns how long an entry lives by default, before jitter.
func (l *Lifetimes) longest() time.Duration { return cmp.Or(l.TTL, l.TTR, Forever) }

func (l *Lifetimes) negativeTTL() time.Duration {
	return cmp.Or(l.NegativeTTL, min(defaultNegativeTTL, l.longest()))
}

// ttrSpread returns the most that jitter may add to ttr.
func (l *Lifetimes) ttrSpread(ttr time.Duration) time.Duration {
	switch l.TTRJitter {
	case NoJitter:
		return 0
	case 0:
		return min(scale(ttr, defaultTTRJitter), maxDefaultTTRJitter)
	}
	return scale(ttr, l.TTRJitter)
}

// scale multiplies a duration that is not negative, and saturates.
func scale(d time.Duration, factor float64) time.Duration {
	if scaled := float64(d) * factor; scaled < float64(Forever) {
		return time.Duration(scaled)
	}
	return Forever
}

// after adds a duration that is not negative to a time, and saturates.
func after(t, d time.Duration) time.Duration {
	if sum := t + d; sum >= t && d != Forever {
		return sum
	}
	return Forever
}

// until returns how long it is from one time to another, or zero if that one is
// earlier. It saturates.
func until(from, to time.Duration) time.Duration {
	if to <= from {
		return 0
	}
	return time.Duration(min(uint64(to-from), uint64(Forever)))
}
