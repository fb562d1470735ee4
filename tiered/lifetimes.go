package tiered

import (
	"cmp"
	"errors"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/jitter"
)

// longestLife stands in for [winnow.Forever]. Every entry has a TTL in Redis, so
// that the volatile-* policies may evict it.
const longestLife = 10 * 365 * 24 * time.Hour

// Lifetimes returns the settings in force on this instance.
func (c *Cache[K, V]) Lifetimes() winnow.Lifetimes { return winnow.Lifetimes(*c.lifetimes.Load()) }

// SetLifetimes replaces the settings on this instance. Entries keep the
// deadlines that they have.
func (c *Cache[K, V]) SetLifetimes(l winnow.Lifetimes) error {
	rules := lifetime.Rules(l)
	if err := cmp.Or(c.checkOpen(), c.options.validateLifetimes(&rules)); err != nil {
		return err
	}
	c.lifetimes.Store(&rules)
	return nil
}

func (o *Options[K, V]) validateLifetimes(l *lifetime.Rules) error {
	switch {
	case l.TTL == 0 && l.TTR == 0:
		return errors.New("tiered: neither TTL nor TTR is set: Redis frees invalidated entries only when they expire")
	case o.LiveCurve && l.StaleIfError > 0:
		return errors.New("tiered: LiveCurve and StaleIfError are both set: choose one, since the curve would count stale copies as hits")
	}
	return l.Validate()
}

// drawLifetimes returns an entry's life, and how long before the end of it the
// entry is due for a refresh. A TTL or TTR of zero is the default.
func drawLifetimes(l *lifetime.Rules, ttl, ttr time.Duration) (life, refreshLead time.Duration) {
	life, refresh := l.Draw(min(cmp.Or(ttl, l.TTL), longestLife), min(cmp.Or(ttr, l.TTR), longestLife), jitter.Uniform)
	return life, max(life-refresh, 0)
}
