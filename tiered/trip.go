package tiered

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/jitter"
	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	firstPoll = 2 * time.Millisecond
	lastPoll  = 100 * time.Millisecond
	// maxHolders is how many instances' loads of a key a trip waits for, one after another.
	// The second is for a first that died or was invalidated.
	maxHolders = 2
)

// purpose is why a trip is made.
type purpose uint8

const (
	toLook   purpose = iota // Get: Redis alone
	toLoad                  // a miss: Redis, then the loader
	toRenew                 // an aging record: any newer entry will do
	toReload                // Refresh: only a new load will do
)

var (
	// errNothing ends a trip that has nothing to store. Its callers look again.
	errNothing = errors.New("tiered: the trip brought nothing back")
	errDown    = errors.New("it has not answered since it last failed")
)

// missError is the errNothing of a Get that Redis had no entry for.
type missError struct {
	asOf  time.Duration
	cause error // nil if Redis answered
}

func (*missError) Error() string { return errNothing.Error() }
func (*missError) Unwrap() error { return errNothing }

// trip takes keys that the local tier cannot serve to Redis, and from there to
// the loader. It runs as the local cache's loader.
type trip[K comparable, V any] struct {
	cache  *Cache[K, V]
	why    purpose
	since  time.Duration // that of the reader who began it
	outer  *nesting      // if that reader is a loader
	source source[K, V]
	token  string

	stops []*stop[K, V]
}

// stop is one key of a trip.
type stop[K comparable, V any] struct {
	key K
	remote.Query
	asked       bool   // Redis has been asked before
	busy        bool   // another instance holds the lease
	holders     int    // how many have, in turn
	inVain      bool   // waiting for them is unlikely to end soon
	lease       string // if this trip holds it
	head        string // of the entry that is to be stored under the lease
	unavailable error  // why Redis could not be asked

	previous     record[V]           // the value to be replaced, if the loader may build on it
	previousAsOf time.Duration       // it reflects every invalidation made before then
	oldTags      []string            // its tags, even if it may not
	options      winnow.EntryOptions // from Describe
	consulted    bool                // by Previous

	result  record[V]
	fill    remote.Fill // the result as Redis is to store it
	refused bool        // Redis would not store the result
}

// travelAlone starts or joins a trip for one key.
func (c *Cache[K, V]) travelAlone(ctx context.Context, key K, located remote.Key, t *trip[K, V]) (record[V], error) {
	s := &stop[K, V]{key: key, Query: remote.Query{Key: located}}
	t.stops = []*stop[K, V]{s}
	began := c.now()
	return c.local.Refresh(ctx, key, func(load context.Context, _ K) (record[V], error) {
		switch err := t.finish(load); {
		case s.result.details != nil || err != nil:
			return s.result, err
		case t.why == toLook && s.asked:
			return s.result, &missError{began, s.unavailable}
		}
		return s.result, errNothing
	})
}

// ended allows for a socket's deadline being noticed before the context's own.
func ended(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || ok && time.Until(deadline) <= 0
}

// finish gives a result to each stop that it can, and returns why others have none.
func (t *trip[K, V]) finish(ctx context.Context) error {
	c := t.cache
	wanted := slices.DeleteFunc(slices.Clone(t.stops), func(s *stop[K, V]) bool { return !t.prepare(ctx, s) })
	defer t.abandonLeases()
	var err error
	if missing := t.ask(ctx, wanted); len(missing) > 0 && t.why != toLook {
		err = t.resolve(ctx, missing)
	}
	for _, s := range t.stops {
		switch r := s.result; {
		case r.details == nil:
		case s.refused:
			c.local.Delete(s.key) // so that only those already waiting get it
			fallthrough
		default:
			kept := r.deadline - c.now()
			if grace := c.lifetimes.Load().StaleIfError; grace > 0 {
				if c.setbacks.forget(s.key); !r.notFound {
					kept += min(grace, longestLife)
				}
			}
			local := winnow.EntryOptions{TTL: max(kept, 1), LoadTime: r.loadTime, Tags: r.tags}
			if r.cost > 0 {
				local.Cost = c.options.charge(r.details, r.cost)
			}
			c.local.Describe(ctx, s.key, local)
			if s.consulted {
				c.local.Describe(ctx, s.key, winnow.EntryOptions{Tags: s.previous.tags})
			}
		}
	}
	return err
}

// prepare reports whether the key still needs the trip. Another one may have
// landed since the caller looked.
func (t *trip[K, V]) prepare(ctx context.Context, s *stop[K, V]) bool {
	c := t.cache
	if t.why == toReload {
		s.Reject = remote.RejectAny
	}
	old, ok := c.local.Previous(ctx, s.key)
	if !ok {
		return true
	}
	s.oldTags = old.tags
	switch t.why {
	case toLook, toLoad:
		_, landed := c.fresh(s.key, s.Partition, t.since)
		return !landed
	case toRenew:
		s.Reject = old.token
		return old.refreshing()
	}
	return true
}

// resolve loads the keys that Redis lacks, or waits for the instances that do.
// It never waits while it holds a lease, so no two trips wait for each other.
func (t *trip[K, V]) resolve(ctx context.Context, pending []*stop[K, V]) (failure error) {
	c := t.cache
	// The keys that Redis has settled are held up too, since a trip lands as one.
	for _, s := range t.stops {
		defer c.detours.divert(s.key)()
	}
	giveUpAt := c.now() + min(c.options.LoadTimeout/2, longestLife)
	for pause := firstPoll; len(pending) > 0; pause = min(2*pause, lastPoll) {
		var ours, theirs []*stop[K, V]
		late := c.now() >= giveUpAt
		for _, s := range pending {
			if s.busy && !late && !s.inVain {
				theirs = append(theirs, s)
				continue
			}
			if ours = append(ours, s); s.busy {
				c.counts.leaseTimeouts.Add(1)
			}
		}
		if len(ours) > 0 {
			failure = cmp.Or(failure, t.load(ctx, ours))
		}
		if len(theirs) == 0 {
			break
		}
		if err := sleep(ctx, jitter.Around(pause, 0.5, 0)); err != nil {
			return cmp.Or(failure, err)
		}
		pending = t.ask(ctx, theirs)
	}
	return failure
}

// ask reads the keys from Redis, and returns those that it had no use for.
func (t *trip[K, V]) ask(ctx context.Context, stops []*stop[K, V]) (missing []*stop[K, V]) {
	c := t.cache
	if t.token == "" {
		t.token = c.redis.NewToken()
	}
	queries, asked := make([]remote.Query, 0, len(stops)), make([]*stop[K, V], 0, len(stops))
	for _, s := range stops {
		if c.follower.Down(s.Partition) {
			c.counts.skipped.Add(1)
			s.asked, s.busy, s.unavailable = true, false, unavailable(errDown)
			missing = append(missing, s)
		} else {
			queries, asked = append(queries, s.Query), append(asked, s)
		}
	}
	sent := c.now()
	var unreadable []*stop[K, V]
	var inDoubt []remote.Claim
	var hits []bool
	for i, a := range c.redis.Read(ctx, queries, t.token, t.why != toLook) {
		s := asked[i]
		waited, first := s.busy, !s.asked
		if t.hear(ctx, s, &a, sent); a.InDoubt {
			inDoubt = append(inDoubt, remote.Claim{Key: s.Key, Token: t.token})
		}
		hit := s.result.details != nil
		switch {
		case hit:
			s.result.loaded = waited
		case a.Status == remote.Hit && t.why != toLook && first:
			unreadable = append(unreadable, s)
		default:
			missing = append(missing, s)
		}
		if first && a.Err == nil && t.why <= toLoad {
			hits = append(hits, hit)
		}
	}
	c.giveBack(inDoubt)
	for _, hit := range hits { // now that every lease is noted, since OnLookup may panic
		c.observeRedis(ctx, hit)
	}
	if len(unreadable) > 0 {
		missing = append(missing, t.ask(ctx, unreadable)...)
	}
	return missing
}

// hear notes what Redis said of a key.
func (t *trip[K, V]) hear(ctx context.Context, s *stop[K, V], a *remote.Answer, sent time.Duration) {
	c := t.cache
	if a.Status == remote.Busy && !s.busy {
		c.counts.leaseWaits.Add(1)
	}
	// Instances that took turns at a load that fails would keep the last one waiting for all.
	if a.Status == remote.Busy && a.Holder != s.Holder {
		s.Holder, s.holders = a.Holder, s.holders+1
		s.inVain = a.Failed || s.holders > maxHolders
	}
	s.asked, s.busy, s.lease, s.head, s.unavailable = true, a.Status == remote.Busy, a.Lease, a.Head, nil
	switch {
	case a.Err != nil:
		if s.unavailable = unavailable(a.Err); !ended(ctx) {
			c.redisFailed(a.Err)
		}
	case a.Status == remote.Hit:
		var err error
		if s.result, err = c.decode(s.Key, a, sent); err != nil {
			c.counts.undecodable.Add(1)
			c.warn("tiered: an entry in Redis could not be decoded, and counts as a miss", err)
			s.Reject, s.busy = a.Token, true // ask again, for its lease
		}
	case a.Status == remote.Busy && s.Reject == remote.RejectAny:
		s.Reject = a.Token // whatever the other instance stores will be new
	case a.Entry != "":
		if r, err := c.decode(s.Key, a, sent); err == nil && !r.notFound {
			s.previous, s.previousAsOf, s.oldTags = r, sent, r.tags
		}
	}
}

func unavailable(cause error) error { return fmt.Errorf("tiered: Redis is unavailable: %w", cause) }
