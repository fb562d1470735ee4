package tiered

import (
	"context"
	"errors"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// staleFor returns the expired values that may stand in for keys whose load failed.
func (c *Cache[K, V]) staleFor(ctx context.Context, keys []K, failure error) map[K]V {
	if c.lifetimes.Load().StaleIfError == 0 || len(keys) == 0 || errors.Is(failure, winnow.ErrClosed) || errors.Is(failure, winnow.ErrNotFound) {
		return nil
	}
	values := valuesOf(c.fallbacks(ctx, keys))
	c.counts.staleServed.Add(uint64(len(values)))
	return values
}

// fallbacks returns the values of either tier that are within StaleIfError. It looks
// only now, and by the rules of any other read, so an invalidated one is never among them.
func (c *Cache[K, V]) fallbacks(ctx context.Context, keys []K) map[K]record[V] {
	records, who := make(map[K]record[V]), c.reader(ctx)
	now, grace := who.arrived, c.lifetimes.Load().StaleIfError
	offer := func(key K, r record[V]) {
		if !r.notFound && now-r.deadline < grace {
			records[key] = r
		}
	}
	var queries []remote.Query
	var asked []K
	for _, key := range keys {
		located, err := c.locate(key)
		if err != nil {
			continue
		}
		if r, ok := c.peek(key, located.Partition, who); ok {
			offer(key, r)
		} else if ctx.Err() == nil && !c.follower.Down(located.Partition) {
			queries, asked = append(queries, remote.Query{Key: located}), append(asked, key)
		}
	}
	for i, a := range c.redis.Read(ctx, queries, c.redis.NewToken(), false) {
		if r, err := c.decode(queries[i].Key, &a, now); err == nil {
			offer(asked[i], r)
		}
	}
	return records
}
