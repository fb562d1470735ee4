package winnow

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"time"

	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/footprint"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/observe/curve"
)

// Forever is the TTL of an entry that never expires, and the LoadTimeout of
// loads that may take any time.
const Forever time.Duration = math.MaxInt64

// Policy is a way to choose what a full cache evicts.
type Policy uint8

const (
	// WTinyLFU keeps the keys that are most likely to be read again. It may turn
	// away a new key soon after its write, if keys like it are seldom read.
	WTinyLFU Policy = iota
	// LRU keeps the keys that were read or written last. It hits less often on most
	// workloads, and its reads are slower, since each has to be recorded.
	LRU
)

// Goal is what a full cache tries to keep low, as it chooses what to evict. It weighs the
// price of missing each entry against the room that the entry takes.
type Goal uint8

const (
	// Misses gives every miss the same price, which favors small entries.
	Misses Goal = iota
	// MissedCost prices a miss at the entry's cost, or its bytes under MaxBytes. It suits
	// an origin that is paid or limited by the byte.
	MissedCost
	// LoadTime prices a miss at the time that the entry took to load. A loader's time is
	// measured, and [EntryOptions.LoadTime] gives it for a write.
	LoadTime
)

// Options configures a cache. It needs a limit, a lifetime or Unbounded;
// everything else is optional.
type Options[K comparable, V any] struct {
	// MaxEntries limits the number of entries. No cache holds over a billion.
	MaxEntries int
	// MaxBytes limits the heap memory that the cache keeps alive instead: keys, values,
	// tags and its own structures. Each value is measured as it is stored, and must not
	// change afterwards.
	//
	// A struct that holds a lock or a channel is not looked into, and neither is a
	// function or a context. The first of each is logged: give Cost for such values. A
	// field with the tag `winnow:"shared"` is not followed. docs/memory.md has the rules.
	MaxBytes int64
	// MaxCost limits the sum of the entries' costs instead. It needs Cost, and
	// counts for at most 2^62 - 1.
	MaxCost int64
	// Cost returns an entry's cost, which must not be negative. Entries that cost
	// nothing take no room, so MaxCost does not bound their number.
	//
	// Beside MaxBytes it is optional, and replaces the measuring of values. It returns
	// the bytes that the value points to, and the cache adds the rest.
	Cost func(K, V) int64
	// Unbounded allows a cache with neither a limit nor a lifetime.
	Unbounded bool
	// Policy chooses what a full cache evicts. The default is [WTinyLFU].
	Policy Policy
	// Minimize is what [WTinyLFU] tries to keep low. The default is [Misses].
	Minimize Goal

	// TTL is how long an entry lives. Zero means for ever.
	TTL time.Duration
	// TTLFunc computes an entry's TTL. Where it returns zero, TTL applies.
	TTLFunc func(K, V) time.Duration
	// TTLJitter lengthens each TTL by a random fraction of itself, up to this
	// one, from 0 to 1.
	TTLJitter float64
	// Sliding makes each read restart the entry's TTL.
	Sliding bool
	// TTLPerHit makes each read add this much to the entry's life. It needs
	// MaxTTL, and excludes Sliding.
	TTLPerHit time.Duration
	// MaxTTL is the age past which Sliding and TTLPerHit extend no entry.
	MaxTTL time.Duration

	// TTR is the time to refresh. Beside a longer TTL, an entry of this age is
	// still served while [Cache.GetOrLoad] reloads it in the background. With
	// no TTL, the entry expires at this age.
	TTR time.Duration
	// TTRJitter lengthens each TTR by a random fraction of itself, up to this
	// one. Zero means a tenth, and at most five minutes; see [NoJitter].
	TTRJitter float64
	// EarlyRefresh is the beta of XFetch: GetOrLoad may refresh an entry at
	// random before its deadline, the sooner the longer its load took. 1 suits
	// most uses, more refreshes sooner, and zero is off.
	EarlyRefresh float64
	// StaleIfError keeps an entry this long past its deadline, for GetOrLoad
	// to return with a [StaleError] if the load fails.
	StaleIfError time.Duration
	// NegativeTTL is how long [ErrNotFound] is remembered. Zero means ten
	// seconds, or the cache's TTL if that is shorter.
	NegativeTTL time.Duration

	// LoadTimeout ends a load that takes longer, including any time that its
	// caller spent in line under MaxLoads. Zero means one minute.
	LoadTimeout time.Duration
	// MaxLoads limits the loader calls that run at once. Zero means no limit.
	// Loads that a caller waits for go before background refreshes. A loader that
	// waits for another load lends its place to that load, provided that it passes
	// its context on.
	MaxLoads int
	// LoadContext returns the context whose values a loader sees, in place of the one
	// of the caller that starts the load. It runs before that call returns. Set it if
	// callers' contexts are reused after their requests, as some web frameworks' are.
	LoadContext func(caller context.Context) context.Context

	// KeyTags computes tags that an entry carries however it is written, such as
	// a namespace taken from its key.
	KeyTags func(K) []string

	// KeyCodec and ValueCodec encode snapshots. Nil means [codec.Binary].
	KeyCodec   codec.Codec[K]
	ValueCodec codec.Codec[V]

	// OnRemoval is called once for each value that leaves the cache, outside all
	// locks. A write calls it for what that write removes. What a load removes, or
	// time, is reported from other goroutines, so several calls may run at once. If
	// it is slow, writes slow down. A panic in it is logged.
	OnRemoval func(key K, value V, cause Cause)
	// Stats turns on the counters of [Cache.Stats].
	Stats bool
	// TrackAge turns on [Entry.StoredAt] and [Stats.EvictionAges]. It takes a word in each entry.
	TrackAge bool
	// LiveCurve turns on [Stats.Curve], and the counters with it. It needs a limit.
	LiveCurve bool
	// OnLookup is told whether each key of a loading call was a hit, with the
	// caller's context. The layer is "local" for this cache.
	OnLookup func(ctx context.Context, layer string, hit bool)
	// Logger receives failures that have no caller to go to. It is never given
	// a key or a value. Nil means [slog.Default].
	Logger *slog.Logger

	// Clock replaces the system's clock, as with a [FakeClock] in tests.
	Clock Clock
	// WallClock measures lifetimes by the date, for devices that sleep and
	// dates that users set. An entry expires once the date is a whole lifetime
	// from its write in either direction.
	WallClock bool
	// ClockResolution lets reads share one reading of the clock for this long.
	// That makes them faster, but an entry may be served that much too late, or
	// later still after a pause of the process. Sliding counts from that reading.
	ClockResolution time.Duration
	// Rand replaces the source of jitter and of early refreshes, so that a
	// simulation repeats exactly. It is called under the cache's locks.
	Rand rand.Source
}

func (o *Options[K, V]) validate() error {
	err := cmp.Or(
		check.NotNegative("MaxEntries", o.MaxEntries),
		check.NotNegative("MaxBytes", o.MaxBytes),
		check.NotNegative("MaxCost", o.MaxCost),
		check.NotNegative("TTLPerHit", o.TTLPerHit),
		check.NotNegative("MaxTTL", o.MaxTTL),
		check.NotNegative("LoadTimeout", o.LoadTimeout),
		check.NotNegative("MaxLoads", o.MaxLoads),
		check.NotNegative("ClockResolution", o.ClockResolution),
	)
	switch {
	case err != nil:
		return err
	case o.Policy > LRU:
		return check.Invalid("Policy", o.Policy, "it must be WTinyLFU or LRU")
	case o.Minimize > LoadTime:
		return check.Invalid("Minimize", o.Minimize, "it must be Misses, MissedCost or LoadTime")
	case o.Minimize != Misses && o.Policy == LRU:
		return errors.New("winnow: Minimize is set beside the policy LRU, which weighs nothing: choose one")
	case o.MaxBytes > 0 && (o.MaxEntries > 0 || o.MaxCost > 0 || o.Unbounded):
		return errors.New("winnow: MaxBytes is set beside MaxEntries, MaxCost or Unbounded: choose one")
	case o.MaxEntries > 0 && o.MaxCost > 0:
		return errors.New("winnow: MaxEntries and MaxCost are both set: choose one")
	case o.MaxCost > 0 && o.Cost == nil:
		return errors.New("winnow: MaxCost is set without Cost: give a function that returns an entry's cost")
	case o.MaxCost == 0 && o.MaxBytes == 0 && o.Cost != nil:
		return errors.New("winnow: Cost is set without MaxCost: give the limit on the sum of costs, or MaxBytes")
	case o.Unbounded && o.limited():
		return errors.New("winnow: Unbounded is set beside MaxEntries or MaxCost: choose one")
	case o.LiveCurve && !o.limited():
		return errors.New("winnow: LiveCurve is set without MaxEntries or MaxCost: give one, or MaxBytes, to estimate around")
	case o.Sliding && o.TTLPerHit > 0:
		return errors.New("winnow: Sliding and TTLPerHit are both set: choose one")
	case o.TTLPerHit > 0 && o.MaxTTL == 0:
		return errors.New("winnow: TTLPerHit is set without MaxTTL: give the age at which growth stops")
	case o.MaxTTL > 0 && !o.extendsOnRead():
		return errors.New("winnow: MaxTTL is set without Sliding or TTLPerHit: for a fixed lifetime, use TTL")
	}
	return o.lifetimes().validate(o.boundedOtherwise())
}

func (o *Options[K, V]) logger() *slog.Logger { return cmp.Or(o.Logger, slog.Default()) }

func (o *Options[K, V]) limited() bool { return o.MaxEntries > 0 || o.costsDiffer() }

func (o *Options[K, V]) costsDiffer() bool { return o.MaxBytes > 0 || o.MaxCost > 0 }

// mostEntries bounds the number of entries under a limit.
func (o *Options[K, V]) mostEntries(limit int64) int64 {
	if o.MaxBytes > 0 {
		return limit / contents.StructureBytes
	}
	return limit
}

func (o *Options[K, V]) extendsOnRead() bool { return o.Sliding || o.TTLPerHit > 0 }

// boundedOtherwise reports whether the cache may do without a default lifetime.
func (o *Options[K, V]) boundedOtherwise() bool {
	return o.limited() || o.TTLFunc != nil || o.Unbounded
}

func (o *Options[K, V]) limit() int64 {
	return min(contents.NoLimit, cmp.Or(int64(o.MaxEntries), o.MaxBytes, o.MaxCost, contents.NoLimit))
}

func (o *Options[K, V]) lifetimes() Lifetimes {
	return Lifetimes{
		TTL: o.TTL, TTLJitter: o.TTLJitter, TTR: o.TTR, TTRJitter: o.TTRJitter,
		EarlyRefresh: o.EarlyRefresh, StaleIfError: o.StaleIfError, NegativeTTL: o.NegativeTTL,
	}
}

func (o *Options[K, V]) contents() contents.Config[K, V] {
	config := contents.Config[K, V]{
		Cost: o.Cost, TTLFunc: o.TTLFunc, KeyTags: o.KeyTags, TTLPerHit: o.TTLPerHit, MaxTTL: o.MaxTTL,
		Sliding: o.Sliding, WallClock: o.WallClock, TrackAge: o.TrackAge, Rand: o.Rand, Minimize: contents.Goal(o.Minimize),
	}
	if o.MaxBytes > 0 {
		config.Scale = contents.NewScale[K, V](o.logDoubt)
	}
	return config
}

func (o *Options[K, V]) logDoubt(d footprint.Doubt) {
	advice := "give Options.Cost, or tag the field that leads to it with `winnow:\"shared\"` if entries share it"
	switch d.Problem {
	case footprint.Oversize:
		advice = "raise the limit, or tag a field with `winnow:\"shared\"` if it leads to memory that entries share"
	case footprint.Slack:
		advice = "store a slices.Clone of it, or tag its field with `winnow:\"shared\"` if entries share the array"
	default:
	}
	o.logger().Warn("winnow: MaxBytes: " + d.Place + " " + string(d.Problem) + "; " + advice)
}

func (o *Options[K, V]) observers(time *clock.Timeline) observe.Config {
	config := observe.Config{Time: time, Counting: o.Stats || o.LiveCurve, OnLookup: o.OnLookup}
	if o.LiveCurve {
		config.Curve = &curve.Config{Limit: o.limit(), ByCost: o.costsDiffer(), Sliding: o.extendsOnRead(), LRU: o.Policy == LRU}
	}
	return config
}

// EntryOptions describes one entry. A field left at zero takes the cache's
// default.
type EntryOptions struct {
	// TTL is how long the entry lives; see also [Forever].
	TTL time.Duration
	// TTR is its time to refresh.
	TTR time.Duration
	// Cost replaces [Options.Cost]. A cache with neither MaxCost nor MaxBytes ignores it.
	Cost int64
	// LoadTime is how long the origin takes to make the value, for [Options.Minimize],
	// [Options.EarlyRefresh] and [Stats.SecondsSaved]. From a loader, it replaces the
	// measured time. A cache that minimizes load time gives an entry without one the
	// time of the entry that it replaces, or else about the median of recent ones.
	LoadTime time.Duration
	// Tags name what the entry is made from, or the groups that it is in.
	// [Cache.InvalidateTags] with any of them removes it.
	Tags []string
	// Provides names tags that stand for this entry. They are invalidated when
	// it is replaced or leaves the cache for any reason, so an entry depends on
	// this one by carrying one of them in its Tags.
	Provides []string
}

func (o *EntryOptions) validate() error {
	return cmp.Or(
		check.NotNegative("TTL", o.TTL), check.NotNegative("TTR", o.TTR),
		check.NotNegative("Cost", o.Cost), check.NotNegative("LoadTime", o.LoadTime),
	)
}
