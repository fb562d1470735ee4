package tiered

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/tiered/internal/follow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

// Cache is one instance's view of a namespace. It is safe for concurrent use,
// and must be closed.
type Cache[K comparable, V any] struct {
	// The local cache holds records (record.go), which a read serves for as long
	// as the follower vouches for them (follower.go). Any other read makes a trip
	// to Redis and perhaps the loader (trip.go). A trip runs as a load of the local
	// cache, which shares it among callers, and discards its result if an
	// invalidation overtakes it. Writes and invalidations are in write.go.

	local     *winnow.Cache[K, record[V]]
	follower  *follow.Follower
	observed  bool             // reads are counted or traced
	reads     *percpu.Counters // local hits and misses; nil without Options.Stats
	options   Options[K, V]
	lifetimes atomic.Pointer[lifetime.Rules]

	redis  *remote.Tier
	format string // the codecs' names

	loadingKey *loadingKey
	turns      turns
	refreshing atomic.Int32 // background refreshes under way, of one key or many
	givingBack atomic.Int32
	detours    detours[K]
	setbacks   setbacks[K]
	counts     counts
	lastLog    sync.Map // from a message to the second when it was logged

	open   context.Context // it ends at Close
	cancel context.CancelFunc
	closed atomic.Bool
}

// New returns a cache once Redis has answered, or an error that names the option
// or the server setting at fault. It waits for a silent server until the context
// ends, or for 15 seconds if that has no deadline. The context limits New alone.
//
// The client must be a [*redis.Client] or a [*redis.ClusterClient], with
// ContextTimeoutEnabled. None of the caches that use it closes it, and they share
// the connections that follow invalidations.
func New[K comparable, V any](ctx context.Context, client redis.UniversalClient, options Options[K, V]) (*Cache[K, V], error) {
	if err := remote.CheckClient(client); err != nil {
		return nil, fmt.Errorf("tiered: %w", err)
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	if err := options.fillDefaults(client); err != nil {
		return nil, err
	}
	local, err := winnow.New(options.local())
	if err != nil {
		return nil, err
	}
	c := &Cache[K, V]{
		local:      local,
		observed:   options.Stats || options.OnLookup != nil,
		options:    options,
		redis:      remote.New(options.link(client), options.remote()),
		format:     options.KeyCodec.Name() + " " + options.ValueCodec.Name(),
		loadingKey: new(loadingKey),
		turns:      newTurns(options.MaxLoads),
	}
	c.lifetimes.Store(options.lifetimes())
	if options.Stats {
		reads := percpu.NewCounters()
		c.reads = &reads
	}
	c.open, c.cancel = context.WithCancel(context.Background())
	if err := c.startFollower(ctx, client); err != nil {
		c.cancel()
		local.Close()
		return nil, fmt.Errorf("tiered: %w", err)
	}
	return c, nil
}

// Len returns the number of entries in the local tier, as [winnow.Cache.Len] does.
func (c *Cache[K, V]) Len() int { return c.local.Len() }

// Close cancels loads, empties the local tier and stops following Redis. It
// leaves the entries in Redis and the client as they are. From then on calls
// return [winnow.ErrClosed]. It may be called more than once, takes at most
// [Options.Timeout] however Redis behaves, and returns nil.
func (c *Cache[K, V]) Close() error {
	if c.closed.Swap(true) {
		return nil
	}
	c.cancel()
	err := c.local.Close()
	c.follower.Close()
	return err
}

func (c *Cache[K, V]) checkOpen() error {
	if c.closed.Load() {
		return winnow.ErrClosed
	}
	return nil
}

func (c *Cache[K, V]) now() time.Duration { return follow.Now() }

// sleep waits, and returns the context's error if that ends first.
func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}
