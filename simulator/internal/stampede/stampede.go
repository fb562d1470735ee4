// Package stampede shows what reaches an origin when cached entries expire, with each of the
// cache's protections in turn.
//
// It runs the real cache on a virtual clock, so minutes of traffic take a moment and a seed repeats
// a run exactly. The cache starts with every key freshly loaded, as after a warm-up, and evicts
// nothing: every call to the origin is due to a lifetime.
package stampede

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Protection is a way to use the cache.
type Protection string

// The protections. Refresh and XFetch each come on top of Jitter, and that on top of Shared.
const (
	None    Protection = "none"    // Get, and on a miss call the origin and Set
	Shared  Protection = "shared"  // GetOrLoad, which makes one call for a key's callers
	Jitter  Protection = "jitter"  // lifetimes of different lengths
	Refresh Protection = "refresh" // a reload in the background at the TTR
	XFetch  Protection = "xfetch"  // a reload in the background at random, shortly before expiry
)

// Protections returns them all, from the least.
func Protections() []Protection { return []Protection{None, Shared, Jitter, Refresh, XFetch} }

// Config describes the traffic, the origin and the cache's lifetimes. Start from [Default].
type Config struct {
	Keys     int           // how many there are
	Skew     float64       // the Zipf exponent of their popularity; 0 is uniform
	Rate     int           // requests a second, which arrive at random
	Duration time.Duration // how long they keep arriving, in whole seconds
	Latency  time.Duration // how long the origin takes, however busy it is

	TTL          time.Duration
	TTR          time.Duration // for Refresh; zero means three quarters of the TTL
	Jitter       float64       // the most that is added to a TTL or a TTR, as a share of it
	EarlyRefresh float64       // for XFetch

	Seed uint64
}

// Default returns a busy service in front of a slow query.
func Default() Config {
	return Config{
		Keys: 1000, Skew: 0.99, Rate: 2000, Duration: 200 * time.Second, Latency: 200 * time.Millisecond,
		TTL: time.Minute, Jitter: 0.1, EarlyRefresh: 1, Seed: 1,
	}
}

const (
	maxKeys     = 1_000_000
	maxRequests = 20_000_000
	maxWaiting  = 100_000 // each is a goroutine
	maxDuration = 24 * time.Hour
)

// Validate returns an error that names the first setting that is out of range.
func (c Config) Validate() error {
	switch rate := float64(c.Rate); {
	case c.Keys < 1 || c.Keys > maxKeys:
		return fmt.Errorf("keys must be from 1 to %d, not %d", maxKeys, c.Keys)
	case !(c.Skew >= 0 && c.Skew <= 100):
		return fmt.Errorf("skew must be from 0 to 100, not %g", c.Skew)
	case c.Rate < 1:
		return fmt.Errorf("rate must be at least 1, not %d", c.Rate)
	case c.Duration <= 0 || c.Duration > maxDuration || c.Duration%time.Second != 0:
		return fmt.Errorf("duration must be whole seconds from 1s to 24h, not %v", c.Duration)
	case c.Latency <= 0 || c.Latency > time.Hour:
		return fmt.Errorf("latency must be above zero and at most 1h, not %v", c.Latency)
	case c.TTL < time.Millisecond:
		return fmt.Errorf("the TTL must be at least 1ms, not %v", c.TTL)
	case c.TTR < 0 || c.TTR >= c.TTL:
		return fmt.Errorf("the TTR must be above zero and under the TTL of %v, not %v", c.TTL, c.TTR)
	case !(c.Jitter > 0 && c.Jitter <= 1):
		return fmt.Errorf("jitter must be above 0 and at most 1, not %g", c.Jitter)
	case !(c.EarlyRefresh > 0 && c.EarlyRefresh <= 1000):
		return fmt.Errorf("early refresh must be above 0 and at most 1000, not %g", c.EarlyRefresh)
	case rate*c.Duration.Seconds() > maxRequests:
		return errors.New("rate times duration is more than 20 million requests: lower one of them")
	case rate*min(c.Latency, c.Duration).Seconds() > maxWaiting:
		return errors.New("rate times latency is more than 100,000 callers waiting at once: lower one of them")
	}
	return nil
}

// Result is what happened under one protection.
type Result struct {
	Protection Protection
	Seconds    []Second // one for each second of the run
	Total      Second
	PeakCalls  int // the most calls to the origin in one of the Seconds
	// PeakInFlight is the most calls that the origin had in hand at once.
	PeakInFlight int
	// These are over all requests, including those that did not wait.
	MeanWait, P99Wait, P999Wait, MaxWait time.Duration
	// MaxAge is the age of the oldest value that was served, from when the origin was asked for it.
	MaxAge time.Duration
}

// Second counts what began within a second.
type Second struct {
	Requests int
	Waited   int // requests that had to wait for the origin
	Calls    int // to the origin
}

// Run plays the traffic against a new cache. One Config gives every protection the same requests.
func Run(ctx context.Context, config Config, protection Protection) (*Result, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	w, err := newWorld(config, protection)
	if err != nil {
		return nil, err
	}
	defer w.cache.Close() // which frees any caller or loader that is still waiting

	err = eachRequest(ctx, config, func(at time.Duration, key uint64) {
		w.advanceTo(at)
		w.request(key)
	})
	if err != nil {
		return nil, err
	}
	w.advanceTo(config.Duration + config.Latency)
	return w.tally.result(protection), nil
}
