package winnow

import (
	"errors"
	"time"

	"github.com/winnow/winnow/internal/lifetime"
)

// NoJitter is the TTRJitter that makes every TTR exact.
const NoJitter = -1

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
func (c *Cache[K, V]) Lifetimes() Lifetimes { return Lifetimes(*c.lifetimes.Load()) }

// SetLifetimes replaces the settings. Entries keep the deadlines that they have.
func (c *Cache[K, V]) SetLifetimes(l Lifetimes) error {
	if err := l.validate(c.options.boundedOtherwise() || c.limit.Load() < maxLimit); err != nil {
		return err
	}
	if c.closed.Load() {
		return ErrClosed
	}
	c.lifetimes.Store((*lifetime.Rules)(&l))
	return nil
}

func (l Lifetimes) validate(boundedOtherwise bool) error {
	rules := lifetime.Rules(l)
	err := rules.Validate()
	if err == nil && !boundedOtherwise && rules.Longest() == Forever {
		return errors.New("winnow: the cache would grow without end: set MaxEntries, MaxCost or a TTL, or Unbounded if you mean that")
	}
	return err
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
