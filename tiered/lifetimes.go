package tiered

import (
	"cmp"
	"errors"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/jitter"
)

// longestLife stands in for [winnow.Forever]. Every entry has a TTL in Redis, so
// that the volatile-* policies may evict it.
const longestLife = 10 * 365 * 24 * time.Hour

// Lifetimes returns the settings in force on this instance.
func (c *Cache[K, V]) Lifetimes() winnow.Lifetimes { return *c.lifetimes.Load() }

// SetLifetimes replaces the settings on this instance. Entries keep the
// deadlines that they have.
func (c *Cache[K, V]) SetLifetimes(l winnow.Lifetimes) error {
	if err := cmp.Or(c.checkOpen(), validateLifetimes(l)); err != nil {
		return err
	}
	c.lifetimes.Store(&l)
	return nil
}

func validateLifetimes(l winnow.Lifetimes) error {
	if l.TTL == 0 && l.TTR == 0 {
		return errors.New("tiered: neither TTL nor TTR is set: Redis frees invalidated entries only when they expire")
	}
	// The rules are those of a local cache, so one is asked.
	judge, err := winnow.New(winnow.Options[bool, bool]{Unbounded: true})
	if err != nil {
		return err
	}
	defer judge.Close()
	return judge.SetLifetimes(l)
}

// drawLifetimes returns an entry's life, and how long before the end of it the
// entry is due for a refresh. A TTL or TTR of zero is the default.
func drawLifetimes(l *winnow.Lifetimes, ttl, ttr time.Duration) (life, refreshLead time.Duration) {
	ttl, ttr = min(cmp.Or(ttl, l.TTL), longestLife), min(cmp.Or(ttr, l.TTR), longestLife)
	ttrSpread := time.Duration(float64(ttr) * max(l.TTRJitter, 0))
	if l.TTRJitter == 0 {
		ttrSpread = min(ttr/10, 5*time.Minute)
	}
	if ttl == 0 {
		return ttr + jitter.Uniform(ttrSpread), 0
	}
	life = ttl + jitter.Uniform(time.Duration(float64(ttl)*l.TTLJitter))
	if ttr == 0 || ttr >= ttl {
		return life, 0
	}
	return life, life - ttr - jitter.Uniform(min(ttrSpread, (ttl-ttr)/2))
}

func negativeTTL(l *winnow.Lifetimes) time.Duration {
	return min(cmp.Or(l.NegativeTTL, min(10*time.Second, cmp.Or(l.TTL, l.TTR))), longestLife)
}
