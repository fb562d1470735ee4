// Package lifetime has the rules for how long an entry lives and when it is
// refreshed, which the local cache and the shared tier both follow.
package lifetime

import (
	"cmp"
	"math"
	"time"

	"github.com/winnow/winnow/internal/check"
)

const (
	// Forever is a lifetime that does not end, or one that does not apply.
	Forever time.Duration = math.MaxInt64
	// NoJitter is the TTRJitter that makes every TTR exact.
	NoJitter = -1
	// LongestEarlyDraw is how many mean head starts before its deadline an entry
	// is worth a draw for an early refresh. The odds there are one in ten million.
	LongestEarlyDraw = 16

	defaultTTRJitter    = 0.1
	maxDefaultTTRJitter = 5 * time.Minute
	defaultNegativeTTL  = 10 * time.Second
	longestFirstBackoff = time.Second
	backoffDoublings    = 6
)

// Rules has the fields of winnow.Lifetimes, and converts from it.
type Rules struct {
	TTL          time.Duration
	TTLJitter    float64
	TTR          time.Duration
	TTRJitter    float64
	EarlyRefresh float64
	StaleIfError time.Duration
	NegativeTTL  time.Duration
}

// Chance returns a random duration from 0 to limit.
type Chance = func(limit time.Duration) time.Duration

// Validate returns an error that names the field at fault, if one is.
func (r *Rules) Validate() error {
	err := cmp.Or(
		check.NotNegative("TTL", r.TTL),
		check.NotNegative("TTR", r.TTR),
		check.NotNegative("StaleIfError", r.StaleIfError),
		check.NotNegative("NegativeTTL", r.NegativeTTL),
		check.Fraction("TTLJitter", r.TTLJitter),
	)
	switch {
	case err != nil:
		return err
	case !(r.TTRJitter >= 0 && r.TTRJitter <= 1) && r.TTRJitter != NoJitter:
		return check.Invalid("TTRJitter", r.TTRJitter, "it must be from 0 to 1, or NoJitter")
	case !(r.EarlyRefresh >= 0) || math.IsInf(r.EarlyRefresh, 1):
		return check.Invalid("EarlyRefresh", r.EarlyRefresh, "it must be a finite number, 0 or more")
	case r.TTL > 0 && r.TTL < Forever && r.TTR >= r.TTL:
		return check.Invalid("TTR", r.TTR, "it must be shorter than the TTL of "+r.TTL.String())
	}
	return nil
}

// Longest returns how long an entry lives by default, before jitter.
func (r *Rules) Longest() time.Duration { return cmp.Or(r.TTL, r.TTR, Forever) }

// NotFound returns how long it is remembered that the origin lacks a key.
func (r *Rules) NotFound() time.Duration {
	return cmp.Or(r.NegativeTTL, min(defaultNegativeTTL, r.Longest()))
}

// Draw adds jitter to a TTL and a TTR, of which either may be zero for none. It
// returns Forever for one that does not apply.
func (r *Rules) Draw(ttl, ttr time.Duration, upTo Chance) (life, refresh time.Duration) {
	if ttl == 0 {
		if ttr == 0 {
			return Forever, Forever
		}
		return ttr + upTo(r.ttrSpread(ttr)), Forever
	}
	life = ttl
	if r.TTLJitter > 0 {
		life += upTo(spread(ttl, r.TTLJitter))
	}
	if ttr == 0 || ttr >= ttl {
		return life, Forever
	}
	// Half of the time between the two stays free for the refresh to happen in.
	return life, ttr + upTo(min(r.ttrSpread(ttr), (ttl-ttr)/2))
}

func (r *Rules) ttrSpread(ttr time.Duration) time.Duration {
	switch r.TTRJitter {
	case NoJitter:
		return 0
	case 0:
		return min(spread(ttr, defaultTTRJitter), maxDefaultTTRJitter)
	}
	return spread(ttr, r.TTRJitter)
}

// spread returns the most that jitter may add to d, which never takes it past Forever.
func spread(d time.Duration, fraction float64) time.Duration {
	if scaled := float64(d) * fraction; scaled < float64(Forever-d) {
		return time.Duration(scaled)
	}
	return Forever - d
}

// Backoff returns the wait after a failed refresh. It starts at a second, or a
// quarter of a TTR shorter than four, and doubles with each earlier failure.
// Jitter adds up to a quarter.
func (r *Rules) Backoff(earlierFailures int64, upTo Chance) time.Duration {
	wait := longestFirstBackoff
	if r.TTR > 0 {
		wait = min(wait, r.TTR/4)
	}
	wait <<= min(earlierFailures, backoffDoublings)
	return wait + upTo(wait/4)
}
