package remote

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/redis/go-redis/v9"
)

// CheckClient refuses a client with which the guarantee would not hold.
func CheckClient(client redis.UniversalClient) error {
	if client == nil || client == (*redis.Client)(nil) || client == (*redis.ClusterClient)(nil) {
		return errors.New("the client is nil")
	}
	var deadlines bool
	switch c := client.(type) {
	case *redis.Client:
		deadlines = c.Options().ContextTimeoutEnabled
	case *redis.ClusterClient:
		deadlines = c.Options().ContextTimeoutEnabled
	default:
		return fmt.Errorf("the client is a %T, which may move a key between servers unnoticed: use a *redis.Client or a *redis.ClusterClient", client)
	}
	if !deadlines {
		return errors.New("the client would ignore deadlines: set ContextTimeoutEnabled in its options")
	}
	return nil
}

// followers counts those of every open cache by connection pool. Each holds a
// connection for good, so caches that fit a pool one by one may not together.
var followers = struct {
	sync.Mutex
	byPool map[*redis.Client]int
}{byPool: make(map[*redis.Client]int)}

// Reserve checks that the client's pools have room for this tier's followers and
// for other calls beside them, and counts them in until release is called.
func (t *Tier) Reserve(ctx context.Context) (release func(), err error) {
	wanted := t.pools(ctx)
	followers.Lock()
	defer followers.Unlock()
	for pool, n := range wanted {
		n += followers.byPool[pool]
		if size, need := pool.Options().PoolSize, n+max(2, n/2); size < need {
			return nil, fmt.Errorf("the client's PoolSize is %d, and the caches that use it would hold %d of those connections open: make it %d or more", size, n, need)
		}
	}
	for pool, n := range wanted {
		followers.byPool[pool] += n
	}
	return func() {
		followers.Lock()
		defer followers.Unlock()
		for pool, n := range wanted {
			if followers.byPool[pool] -= n; followers.byPool[pool] == 0 {
				delete(followers.byPool, pool)
			}
		}
	}, nil
}

// pools returns how many partitions each server has. It is empty for a Cluster
// that cannot be reached.
func (t *Tier) pools(ctx context.Context) map[*redis.Client]int {
	pools := make(map[*redis.Client]int)
	switch c := t.client.(type) {
	case *redis.Client:
		pools[c] = t.Partitions
	case *redis.ClusterClient:
		ctx, cancel := context.WithTimeout(ctx, t.Timeout)
		defer cancel()
		for _, p := range t.partitions {
			node, err := c.MasterForKey(ctx, p.Log)
			if err != nil {
				break
			}
			pools[node]++
		}
	}
	return pools
}
