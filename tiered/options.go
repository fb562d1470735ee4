package tiered

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/tiered/internal/keycodec"
	"github.com/winnow/winnow/tiered/internal/remote"
	"github.com/winnow/winnow/tiered/internal/wire"
)

const (
	maxNameSize  = 8 << 10 // of an encoded key, a tag, a namespace or a prefix
	maxTags      = 1024    // of one entry
	maxValueSize = 256 << 20
)

// Options configures a cache. It needs a Namespace, and a TTL or a TTR.
type Options[K comparable, V any] struct {
	// Namespace names the cache. Instances with the same Prefix and Namespace
	// share keys and tags, and other namespaces never see them.
	Namespace string
	// Prefix begins the name of every key in Redis, and must hold no brace.
	// Empty means "winnow". The namespaces under it share one invalidation log.
	Prefix string
	// Partitions is how many Cluster slots the prefix uses, up to 256, and must
	// be the same for all who use it. Zero means 1, or 8 on a Cluster. Each holds
	// one of the client's connections open, however many caches use it.
	Partitions int

	// ValueCodec encodes values. Nil means [codec.JSON]. An entry that it cannot
	// decode, or that a codec of another name wrote, is a miss.
	ValueCodec codec.Codec[V]
	// ValueVersion says which entries of other builds are still good. If it is
	// empty, an entry is a miss if V had other fields when it was written. If it is
	// set, fields are not compared, and an entry is a miss if it was written under
	// another ValueVersion. So set it for a harmless change, keep it for the next
	// one, and change it for one that is not.
	ValueVersion string
	// KeyCodec encodes keys, and must give equal keys equal bytes. It is needed
	// unless keys are strings, numbers, booleans, or structs and arrays of those.
	KeyCodec codec.Codec[K]
	// MaxValueSize limits an encoded value, in bytes. Zero means 1 MiB. Set
	// refuses a larger one, and one that a loader returns is only kept locally.
	MaxValueSize int

	// MaxLag is the longest that an instance serves a local copy without word
	// from Redis that it is still good. Zero means five seconds.
	MaxLag time.Duration
	// Timeout limits each round trip to Redis. Zero means 250 ms.
	Timeout time.Duration
	// LeaseTTL is how long the others wait for an instance that died while it
	// was loading a key. A live one renews its lease. Zero means three seconds.
	LeaseTTL time.Duration
	// SkipRollbackCheck is for servers that deny INFO. It weakens the guarantee:
	// if a failover or a restart undoes an invalidation, the value that it
	// removed may be served again until its TTL, and other instances may miss as
	// many later invalidations as were undone.
	SkipRollbackCheck bool
	// StartOffline lets New succeed while Redis cannot be reached. The cache
	// then works as in any other outage, until it can.
	StartOffline bool

	// These are as in [winnow.Options], and concern this instance alone.
	MaxEntries  int
	MaxBytes    int64
	MaxCost     int64
	Cost        func(K, V) int64
	Policy      winnow.Policy
	Minimize    winnow.Goal   // an entry's load time is the origin's, on whichever instance it was loaded
	LoadTimeout time.Duration // of which up to half may go on waiting for another instance
	MaxLoads    int           // reads from Redis do not count
	LoadContext func(caller context.Context) context.Context
	OnRemoval   func(key K, value V, cause winnow.Cause)
	Stats       bool
	LiveCurve   bool                                              // of the local tier; it excludes StaleIfError
	OnLookup    func(ctx context.Context, layer string, hit bool) // layer is "local" or "redis"
	Logger      *slog.Logger

	// These are as in [winnow.Options], and concern both tiers. The instance that
	// stores an entry draws its jitter, and the others keep the same deadlines.
	TTL          time.Duration
	TTLFunc      func(K, V) time.Duration
	TTLJitter    float64
	TTR          time.Duration
	TTRJitter    float64
	EarlyRefresh float64
	StaleIfError time.Duration
	NegativeTTL  time.Duration
	KeyTags      func(K) []string
}

func (o *Options[K, V]) validate() error {
	switch {
	case o.Namespace == "":
		return errors.New("tiered: Namespace is empty: name the cache, so that it shares Redis with no other by accident")
	case strings.ContainsAny(o.Prefix, "{}"):
		return check.Invalid("Prefix", o.Prefix, "it must hold no brace, which would pick the Cluster slot")
	case o.Partitions < 0 || o.Partitions > wire.MaxPartitions:
		return check.Invalid("Partitions", o.Partitions, "it must be from 1 to 256, or 0 for the default")
	case o.MaxValueSize > maxValueSize:
		return check.Invalid("MaxValueSize", o.MaxValueSize, "it must be at most 256 MiB")
	}
	return cmp.Or(
		checkSize("Namespace", o.Namespace),
		checkSize("Prefix", o.Prefix),
		check.NotNegative("MaxValueSize", o.MaxValueSize),
		check.NotNegative("MaxLoads", o.MaxLoads),
		sensible("MaxLag", o.MaxLag),
		sensible("Timeout", o.Timeout),
		sensible("LeaseTTL", o.LeaseTTL),
		o.validateLifetimes(o.lifetimes()),
	)
}

func (o *Options[K, V]) fillDefaults(client redis.UniversalClient) (err error) {
	if _, cluster := client.(*redis.ClusterClient); cluster {
		o.Partitions = cmp.Or(o.Partitions, 8)
	}
	o.Partitions = cmp.Or(o.Partitions, 1)
	o.Stats = o.Stats || o.LiveCurve
	o.Prefix = cmp.Or(o.Prefix, "winnow")
	o.MaxValueSize = cmp.Or(o.MaxValueSize, 1<<20)
	o.MaxLag = cmp.Or(o.MaxLag, 5*time.Second)
	o.Timeout = cmp.Or(o.Timeout, 250*time.Millisecond)
	o.LeaseTTL = cmp.Or(o.LeaseTTL, 3*time.Second)
	o.LoadTimeout = cmp.Or(o.LoadTimeout, time.Minute)
	if o.ValueCodec == nil {
		o.ValueCodec = codec.JSON[V]()
	}
	if o.KeyCodec == nil {
		if o.KeyCodec, err = keycodec.New[K](); err != nil {
			return fmt.Errorf("tiered: the key %w: set KeyCodec", err)
		}
	}
	return nil
}

func (o *Options[K, V]) lifetimes() *lifetime.Rules {
	return &lifetime.Rules{
		TTL: o.TTL, TTLJitter: o.TTLJitter, TTR: o.TTR, TTRJitter: o.TTRJitter,
		EarlyRefresh: o.EarlyRefresh, StaleIfError: o.StaleIfError, NegativeTTL: o.NegativeTTL,
	}
}

func (o *Options[K, V]) link(client redis.UniversalClient) remote.Link {
	return remote.Link{Client: client, Timeout: o.Timeout}
}

func (o *Options[K, V]) space() remote.Space {
	return remote.Space{Prefix: o.Prefix, Partitions: o.Partitions, CheckRollback: !o.SkipRollbackCheck}
}

func (o *Options[K, V]) remote() remote.Config {
	return remote.Config{Space: o.space(), Namespace: o.Namespace, LeaseTTL: o.LeaseTTL, MaxValueSize: o.MaxValueSize, Edition: o.edition()}
}

// local returns the options of the cache that holds the records. It needs no
// exact time: records carry their own deadlines, and its TTLs only free memory.
func (o *Options[K, V]) local() winnow.Options[K, record[V]] {
	local := winnow.Options[K, record[V]]{
		MaxEntries: o.MaxEntries, MaxBytes: o.MaxBytes, MaxCost: o.MaxCost, Policy: o.Policy, Minimize: o.Minimize,
		Unbounded:   o.MaxEntries == 0 && o.MaxBytes == 0 && o.MaxCost == 0,
		LoadTimeout: o.LoadTimeout, LoadContext: o.LoadContext, Stats: o.Stats, LiveCurve: o.LiveCurve, Logger: o.Logger,
		ClockResolution: 100 * time.Millisecond,
	}
	if o.Cost != nil {
		local.Cost = func(key K, r record[V]) int64 {
			switch {
			case !r.notFound:
				return o.charge(r.details, o.Cost(key, r.value))
			case o.MaxBytes > 0:
				return r.bytes()
			}
			return min(max(o.MaxCost/1000, 1), 128) // what a winnow.Cache charges
		}
	}
	if o.OnRemoval != nil {
		local.OnRemoval = func(key K, r record[V], cause winnow.Cause) {
			if !r.notFound {
				o.OnRemoval(key, r.value, cause)
			}
		}
	}
	return local
}

// charge returns a record's cost, given what the user says that its value costs.
func (o *Options[K, V]) charge(r *details, value int64) int64 {
	if o.MaxBytes > 0 && value >= 0 {
		return min(value, math.MaxInt64/2) + r.bytes()
	}
	return value
}

func validateEntry(o winnow.EntryOptions) error {
	switch {
	case len(o.Provides) > 0:
		return fmt.Errorf("tiered: EntryOptions.Provides: %w: Redis drops entries without telling anyone, so give dependents a tag and invalidate that", errors.ErrUnsupported)
	case len(o.Tags) > maxTags:
		return check.Invalid("the number of an entry's tags", len(o.Tags), "the limit is 1024")
	}
	return cmp.Or(check.NotNegative("TTL", o.TTL), check.NotNegative("TTR", o.TTR), check.NotNegative("Cost", o.Cost),
		check.NotNegative("LoadTime", o.LoadTime), checkSize("a tag", o.Tags...))
}

// sensible catches a bare number given as a duration, and keeps sums in range.
func sensible(field string, d time.Duration) error {
	if d != 0 && (d < time.Millisecond || d > 24*time.Hour) {
		return check.Invalid(field, d, "it must be from a millisecond to a day, or 0 for the default")
	}
	return nil
}

func checkSize(what string, names ...string) error {
	for _, name := range names {
		if len(name) > maxNameSize {
			return fmt.Errorf("tiered: %s has %d bytes: the limit is %d", what, len(name), maxNameSize)
		}
	}
	return nil
}
