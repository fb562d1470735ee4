package tiered

import (
	"context"
	"errors"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// staleFor returns the expired values that may stand in for keys whose load
// failed. It looks only now, after the failure, and by the rules of any other
// read, so an invalidated value is never among them.
func (c *Cache[K, V]) staleFor(ctx context.Context, keys []K, failure error) map[K]V {
	grace := c.lifetimes.Load().StaleIfError
	if grace == 0 || len(keys) == 0 || errors.Is(failure, winnow.ErrClosed) || errors.Is(failure, winnow.ErrNotFound) {
		return nil
	}
	values, who := make(map[K]V), c.reader(ctx)
	now := who.arrived
	offer := func(key K, r record[V]) {
		if !r.notFound && now-r.deadline < grace {
			values[key] = r.value
			c.counts.staleServed.Add(1)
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
	return values
}
