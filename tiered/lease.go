package tiered

import (
	"context"

	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	giveBackAttempts = 3
	// maxGivingBack keeps a server that is too slow from being given still more to do.
	maxGivingBack = 256
)

// renew keeps leases alive until it is stopped or ctx ends. So a lease can be
// short, and yet outlast any load but that of an instance that has died.
func (c *Cache[K, V]) renew(ctx context.Context, stops []*stop[K, V]) (stop func()) {
	var renewals []remote.Fill
	for _, s := range stops {
		if s.lease != "" {
			renewals = append(renewals, remote.Fill{Key: s.Key, Lease: s.lease, Life: c.options.LeaseTTL})
		}
	}
	if len(renewals) == 0 {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		for sleep(ctx, c.options.LeaseTTL/3) == nil {
			c.redis.Fill(ctx, renewals)
		}
	}()
	return cancel
}

// endLeases stores the entries that the stops have, and releases their other leases.
func (t *trip[K, V]) endLeases(ctx context.Context, stops []*stop[K, V]) {
	c := t.cache
	var filling []*stop[K, V]
	var fills []remote.Fill
	var failed, inDoubt []remote.Claim
	for _, s := range stops {
		if s.fill.Entry != nil {
			filling, fills = append(filling, s), append(fills, s.fill)
		} else if s.lease != "" {
			failed = append(failed, remote.Claim{Key: s.Key, Token: t.token, Failed: !c.closed.Load()})
		}
		s.lease = ""
	}
	for i, outcome := range c.redis.Fill(ctx, fills) {
		filling[i].result.shared = outcome.Err == nil && !outcome.Lost
		if filling[i].refused = c.countFill(outcome).Lost; outcome.Err != nil {
			inDoubt = append(inDoubt, remote.Claim{Key: fills[i].Key, Token: t.token, Failed: true})
		}
	}
	for i, outcome := range c.redis.Release(ctx, failed) {
		if outcome.Err != nil {
			inDoubt = append(inDoubt, failed[i])
		}
	}
	c.giveBack(inDoubt)
}

// abandonLeases gives back those that a panic has kept from their loads.
func (t *trip[K, V]) abandonLeases() {
	var claims []remote.Claim
	for _, s := range t.stops {
		if s.lease != "" {
			claims = append(claims, remote.Claim{Key: s.Key, Token: t.token})
		}
	}
	t.cache.giveBack(claims)
}

// giveBack releases, in the background, leases that calls without a reply may have left
// behind. It tries again even if there was none, since such a call may yet arrive.
func (c *Cache[K, V]) giveBack(claims []remote.Claim) {
	if len(claims) == 0 {
		return
	}
	if c.givingBack.Add(1) > maxGivingBack {
		c.givingBack.Add(-1)
		return
	}
	go func() {
		defer c.givingBack.Add(-1)
		for attempt := 1; ; attempt++ {
			var left []remote.Claim
			for i, outcome := range c.redis.Release(context.Background(), claims) {
				if outcome.Err != nil || outcome.Lost {
					left = append(left, claims[i])
				}
			}
			if claims = left; len(claims) == 0 || attempt == giveBackAttempts || sleep(c.open, c.options.Timeout) != nil {
				return
			}
		}
	}()
}
