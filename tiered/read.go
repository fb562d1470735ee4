package tiered

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// What [Options.OnLookup] calls the tiers.
const (
	localLayer = "local"
	redisLayer = "redis"
)

// GetOrLoad returns the value for key from the local tier, or else from Redis,
// or else from the loader, and stores it in the tiers that lacked it. However
// many callers and instances miss together, one loader runs. In all else it is
// like [winnow.Cache.GetOrLoad], and no failure of Redis is an error.
//
// A loader that reads a tiered cache, this one or another, must pass its context
// on. It is then given no copy from before an invalidation that its own result
// would outlive.
func (c *Cache[K, V]) GetOrLoad(ctx context.Context, key K, loader winnow.Loader[K, V]) (V, error) {
	until := c.trustedUntil()
	r, found := c.local.Get(key)
	if found && c.now() < min(until, r.plainUntil) && nestingOf(ctx) == nil {
		if c.observed {
			c.observe(ctx, true)
		}
		return r.value, nil
	}
	return c.loadOrRefresh(ctx, key, loader, r)
}

func (c *Cache[K, V]) loadOrRefresh(ctx context.Context, key K, loader winnow.Loader[K, V], found record[V]) (V, error) {
	r, now, hit := c.examine(ctx, key, found)
	if !hit {
		stale, err := c.backingOff(ctx, source[K, V]{one: loader}, key)
		if err != nil {
			return stale[key], &winnow.StaleError[K]{Keys: []K{key}, Err: err}
		}
		if r, err = c.await(ctx, key, toLoad, loader); err != nil {
			if stale, ok := c.staleFor(ctx, []K{key}, err)[key]; ok {
				return stale, &winnow.StaleError[K]{Keys: []K{key}, Err: err}
			}
			return r.value, err
		}
		now = c.now()
	}
	if loader != nil && c.claimRefresh(r, now) {
		c.refreshBehind(ctx, map[K]*details{key: r.details}, source[K, V]{one: loader})
	}
	return r.answer()
}

// Get returns the value for key from the local tier, or else from Redis. It does
// not wait for a load that is under way. If it needs Redis and that fails, it
// returns an error, which a caller may treat as a miss.
func (c *Cache[K, V]) Get(ctx context.Context, key K) (value V, ok bool, err error) {
	until := c.trustedUntil()
	r, found := c.local.Get(key)
	if found && c.now() < min(until, r.plainUntil) && nestingOf(ctx) == nil {
		if c.observed {
			c.observe(ctx, true)
		}
		return r.value, true, nil
	}
	r, _, hit := c.examine(ctx, key, r)
	if !hit {
		if r, err = c.fetch(ctx, key); err != nil || r.details == nil {
			return value, false, err
		}
	}
	return r.value, !r.notFound, nil
}

// examine decides whether a read is a local hit, given what the local cache had,
// which may be the zero record. It goes by the key's own partition, since another
// may be behind.
func (c *Cache[K, V]) examine(ctx context.Context, key K, found record[V]) (r record[V], now time.Duration, hit bool) {
	if found.details != nil {
		c.catchUp(ctx, key, found.details)
		who := c.reader(ctx)
		now = who.arrived
		if r, hit = c.peek(key, found.partition, who); hit && now >= r.deadline {
			c.counts.expiredOnRead.Add(1)
			hit = false
		}
	}
	c.observe(ctx, hit)
	return r, now, hit
}

// peek returns the local record for key if it is trusted, expired or not.
func (c *Cache[K, V]) peek(key K, partition int, who reader) (record[V], bool) {
	confirmed := c.confirmation(partition)
	r, ok := c.local.Peek(key)
	return r, ok && c.trusted(r.details, who, confirmed)
}

// await starts or joins trips for a key until one has a result that the caller
// may have. One that it starts always does.
func (c *Cache[K, V]) await(ctx context.Context, key K, why purpose, loader winnow.Loader[K, V]) (record[V], error) {
	if loader == nil && why != toLook {
		return c.withoutLoader(ctx, key, why)
	}
	who := c.reader(ctx)
	located, err := c.locate(key)
	if err != nil {
		return record[V]{}, err
	}
	if why != toLook {
		defer c.lendTurn(ctx)()
	}
	for round := 0; ; round++ {
		if round == 1 && why != toLook {
			defer c.detours.divert(key)() // or it might join one Get after another
		}
		confirmed := c.confirmation(located.Partition)
		r, err := c.travelAlone(ctx, key, located, &trip[K, V]{cache: c, why: why, since: who.since, outer: nestingOf(ctx), source: source[K, V]{one: loader}})
		switch {
		case err == nil && c.serves(r.details, why, who, confirmed):
			return r, nil
		case err == nil:
		case why == toLook || !errors.Is(err, errNothing):
			return r, err
		case why == toLoad:
			if r, ok := c.fresh(key, located.Partition, who.since); ok {
				return r, nil
			}
		}
	}
}

// withoutLoader answers as Get would. A trip that went on to fail for want of a
// loader would also fail those who had joined it with one.
func (c *Cache[K, V]) withoutLoader(ctx context.Context, key K, why purpose) (r record[V], err error) {
	if why == toLoad {
		r, err = c.fetch(ctx, key)
	}
	if r.details == nil {
		return r, cmp.Or(c.checkOpen(), errors.Join(errNilLoader, err))
	}
	return r, nil
}

// serves reports whether a trip's result is good for a caller who may have joined
// it late. The local cache has already ruled out those that it knows are invalid.
func (c *Cache[K, V]) serves(r *details, why purpose, who reader, confirmed confirmation) bool {
	return c.trusted(r, who, confirmed) && who.arrived <= max(r.deadline, r.asOf) && (why != toReload || r.loaded)
}

// fresh returns the local record for key if it is trusted and has not expired.
func (c *Cache[K, V]) fresh(key K, partition int, since time.Duration) (record[V], bool) {
	now := c.now()
	r, ok := c.peek(key, partition, reader{now, since})
	return r, ok && now < r.deadline
}

// fetch reads a key from Redis. It returns the zero record for a miss.
func (c *Cache[K, V]) fetch(ctx context.Context, key K) (record[V], error) {
	// Only a trip can store its result safely, but this one must not be held up by
	// a trip that goes on to the loader.
	if patient, done := c.detours.board(ctx, key); patient != nil {
		arrived := c.now()
		r, err := c.await(patient, key, toLook, nil)
		done()
		if err == nil {
			return r, nil
		}
		// Any other error may be that of another caller's loader.
		if miss, ok := errtype.As[*missError](err); ok && miss.asOf >= arrived {
			return r, miss.cause
		}
	}
	located, err := c.locate(key)
	if err := cmp.Or(err, c.checkOpen(), ctx.Err()); err != nil {
		return record[V]{}, err
	}
	if r, ok := c.fresh(key, located.Partition, c.reader(ctx).since); ok {
		return r, nil
	}
	s := &stop[K, V]{key: key, Query: remote.Query{Key: located}}
	t := trip[K, V]{cache: c, why: toLook}
	t.ask(ctx, []*stop[K, V]{s})
	return s.result, s.unavailable
}
