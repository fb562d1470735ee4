package tiered

// Each invalidation goes to Redis first and to the local tier afterwards, whatever
// Redis said. The other way round, a read in between would copy the old entry back.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// Delete invalidates key on every instance. Call it after the origin has
// committed the change. No load of the key that is under way will be stored.
//
// The invalidation is carried out even if ctx has ended. If Redis fails, it is
// tried again for eight times [Options.Timeout], or until the context's deadline if
// that is later. A caller whose context ends gets an error, and the attempts go on
// without it. After an error the old value may still be in Redis and on other
// instances, so the call must be repeated.
func (c *Cache[K, V]) Delete(ctx context.Context, key K) error {
	located, err := c.locate(key)
	if err != nil {
		return err
	}
	defer c.local.Delete(key)
	return c.send(ctx, c.redis.Deleting(located))
}

// InvalidateTags is Delete for every entry of the namespace that carries one of
// the tags, loads under way included. Its time does not grow with their number.
func (c *Cache[K, V]) InvalidateTags(ctx context.Context, tags ...string) error {
	if err := cmp.Or(c.checkOpen(), checkSize("a tag", tags...)); err != nil || len(tags) == 0 {
		return err
	}
	defer c.local.InvalidateTags(tags...)
	return c.send(ctx, c.redis.Retiring(tags))
}

// Clear is Delete for every entry of the namespace. Redis frees them as they expire.
func (c *Cache[K, V]) Clear(ctx context.Context) error {
	defer c.local.Clear()
	return c.send(ctx, c.redis.Clearing())
}

// Set invalidates key as Delete does, and stores a value in Redis, where each
// instance's next read finds it. A value that cannot be encoded is an error, as
// is one over [Options.MaxValueSize], which matches [winnow.ErrTooLarge]. The
// older value is removed all the same.
//
// Set is for values that live only in the cache. After writing to a database,
// use Delete: two writers may reach Redis in the opposite order.
func (c *Cache[K, V]) Set(ctx context.Context, key K, value V) error {
	return c.SetWith(ctx, key, value, winnow.EntryOptions{})
}

// SetWithTTL is Set with a lifetime of its own. Zero means the cache's default.
func (c *Cache[K, V]) SetWithTTL(ctx context.Context, key K, value V, ttl time.Duration) error {
	return c.SetWith(ctx, key, value, winnow.EntryOptions{TTL: ttl})
}

// SetWith is Set with lifetimes, a cost and tags of its own. For Provides, it
// returns an error that matches [errors.ErrUnsupported].
func (c *Cache[K, V]) SetWith(ctx context.Context, key K, value V, options winnow.EntryOptions) error {
	located, err := c.locate(key)
	if err != nil {
		return err
	}
	d, err := c.newDraft(key, value, true, options)
	if err != nil {
		return err
	}
	if err := c.encode(&d, value); err != nil {
		c.counts.unstorable.Add(1)
		return errors.Join(err, c.Delete(ctx, key))
	}
	// In two steps, since a late copy of a single call could undo an invalidation.
	defer c.local.Delete(key)
	replacing := c.redis.Replacing(located)
	if err := c.send(ctx, replacing); err != nil {
		return err
	}
	// A lost lease is no error: a later write or invalidation has overtaken this one.
	fills := []remote.Fill{c.fill(located, replacing.Lease, replacing.Lease, &d, nil)}
	if err := c.countFill(c.redis.Fill(context.WithoutCancel(ctx), fills)[0]).Err; err != nil {
		c.giveBack(replacing.Claims)
		return fmt.Errorf("tiered: the old value is gone, but Redis may not have stored the new one: %w", err)
	}
	return nil
}
