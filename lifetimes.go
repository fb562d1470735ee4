package winnow

import (
	"errors"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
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
func (c *Cache[K, V]) Lifetimes() Lifetimes { return Lifetimes(*c.contents.Lifetimes.Load()) }

// SetLifetimes replaces the settings. Entries keep the deadlines that they have.
func (c *Cache[K, V]) SetLifetimes(l Lifetimes) error {
	if err := l.validate(c.options.boundedOtherwise() || c.limit() != 0); err != nil {
		return err
	}
	if c.contents.Closed.Load() {
		return ErrClosed
	}
	c.contents.Lifetimes.Store((*lifetime.Rules)(&l))
	return nil
}

func (l Lifetimes) validate(boundedOtherwise bool) error {
	rules := lifetime.Rules(l)
	err := rules.Validate()
	if err == nil && !boundedOtherwise && rules.Longest() == Forever {
		return errors.New("winnow: the cache would grow without end: set MaxEntries, MaxBytes, MaxCost or a TTL, or Unbounded if you mean that")
	}
	return err
}

// SetTTL gives an entry a new lifetime from now, to extend its deadline or to
// bring it forward, and reports whether there was an entry. Zero means the TTL
// that Set would give it; see also [Forever]. The time to refresh stays as it is.
func (c *Cache[K, V]) SetTTL(key K, ttl time.Duration) (bool, error) {
	if err := check.NotNegative("TTL", ttl); err != nil {
		return false, err
	}
	var follower *contents.Follower[K, V] // nil on the first try
	defer func() { c.contents.Followers.Remove(follower) }()
	for !c.contents.Closed.Load() {
		seen := c.contents.Peek(key)
		if follower.Follow(seen); seen == nil {
			return false, nil
		}
		life, _, err := c.contents.DrawLifetimes(key, seen.Value, &contents.Draft{Options: contents.Options{TTL: ttl}})
		if err != nil {
			return false, err
		}
		var at table.Cursor[K, V]
		if c.contents.Lock(&at, key); follower.Finds(&at, seen) && c.contents.Current(at.Entry) {
			change := c.contents.Restart(&at, life)
			at.Unlock()
			c.finish(change)
			return true, nil
		}
		if at.Unlock(); follower == nil {
			follower = c.contents.Followers.Add()
		}
	}
	return false, ErrClosed
}
