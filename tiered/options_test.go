package tiered_test

import (
	"context"
	"errors"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered"
)

// refusal returns why New refuses a client, with good options after a change.
func refusal(t *testing.T, client redis.UniversalClient, change func(*options)) error {
	t.Helper()
	o := options{Namespace: "test", TTL: time.Hour, Timeout: patience}
	if change != nil {
		change(&o)
	}
	c, err := tiered.New(background, client, o)
	if err == nil {
		c.Close()
	}
	return err
}

func TestBadOptionsAreNamed(t *testing.T) {
	client := startRedis(t).Client()
	for want, change := range map[string]func(*options){
		"Namespace is empty":          func(o *options) { o.Namespace = "" },
		"Namespace has 8193 bytes":    func(o *options) { o.Namespace = strings.Repeat("x", 8193) },
		"Prefix is {a}":               func(o *options) { o.Prefix = "{a}" },
		"Partitions is 257":           func(o *options) { o.Partitions = 257 },
		"Partitions is -1":            func(o *options) { o.Partitions = -1 },
		"MaxValueSize is -1":          func(o *options) { o.MaxValueSize = -1 },
		"at most 256 MiB":             func(o *options) { o.MaxValueSize = 1 << 30 },
		"MaxLag is 5ns":               func(o *options) { o.MaxLag = 5 },
		"Timeout is -1s":              func(o *options) { o.Timeout = -time.Second },
		"LeaseTTL is":                 func(o *options) { o.LeaseTTL = winnow.Forever },
		"MaxLoads is -1":              func(o *options) { o.MaxLoads = -1 },
		"LoadTimeout is -1ns":         func(o *options) { o.LoadTimeout = -1 },
		"neither TTL nor TTR":         func(o *options) { o.TTL = 0 },
		"TTR is 2h0m0s":               func(o *options) { o.TTR = 2 * time.Hour },
		"TTLJitter is NaN":            func(o *options) { o.TTLJitter = math.NaN() },
		"LiveCurve is set without":    func(o *options) { o.LiveCurve = true },
		"LiveCurve and StaleIfError":  func(o *options) { o.LiveCurve, o.MaxEntries, o.StaleIfError = true, 1, time.Hour },
		"MaxCost is set without Cost": func(o *options) { o.MaxCost = 1 },
	} {
		assert.ErrorContains(t, refusal(t, client, change), want)
	}
}

func TestUnfitClientsAreRefused(t *testing.T) {
	s := startRedis(t)
	ring := redis.NewRing(&redis.RingOptions{Addrs: map[string]string{"a": s.Addr}, ContextTimeoutEnabled: true})
	deaf := redis.NewClient(&redis.Options{Addr: s.Addr})
	defer func() { assert.NoError(t, errors.Join(ring.Close(), deaf.Close())) }()

	require.ErrorContains(t, refusal(t, nil, nil), "the client is nil")
	require.ErrorContains(t, refusal(t, (*redis.Client)(nil), nil), "the client is nil")
	require.ErrorContains(t, refusal(t, ring, nil), "*redis.Ring")
	require.ErrorContains(t, refusal(t, deaf, nil), "ContextTimeoutEnabled")
}

func TestUnfitServersAreRefused(t *testing.T) {
	s := startRedis(t)
	require.ErrorContains(t, refusal(t, s.Replica().Client(), nil), "the server is a replica")

	require.NoError(t, refusal(t, s.Client(), func(o *options) { o.Partitions = 2 }))
	require.ErrorContains(t, refusal(t, s.Client(), func(o *options) { o.Partitions = 4 }), "in use with 2 partitions, not 4")
	assert.Len(t, s.Admin.Keys(background, "*meta").Val(), 2)
	require.NoError(t, refusal(t, s.Client(), func(o *options) { o.Partitions, o.Prefix = 4, "other" }))

	as := func(rules string, change func(*options)) error {
		s.Do("ACL SETUSER app reset on >secret " + rules)
		client := redis.NewClient(&redis.Options{Addr: s.Addr, ContextTimeoutEnabled: true, Username: "app", Password: "secret"})
		defer client.Close()
		return refusal(t, client, func(o *options) {
			if o.Prefix, o.StartOffline = "app", true; change != nil {
				change(o)
			}
		})
	}
	require.ErrorContains(t, as("~* +@all -@dangerous", nil), "add +info to the user's ACL, or else set SkipRollbackCheck")
	require.NoError(t, as("~* +@all -@dangerous", func(o *options) { o.SkipRollbackCheck = true }))
	require.ErrorContains(t, as("~* +@all -@scripting", nil), "the tier needs scripts")
	require.ErrorContains(t, as("~* +@all -hmget", nil), "the tier needs scripts")
	require.ErrorContains(t, as("~other:* +@all", nil), "the keys under its Prefix")
	require.ErrorContains(t, as("off", nil), "user name and password")
}

// docs/redis-operations.md gives these rules.
func TestTheLeastThatAnACLMustAllow(t *testing.T) {
	t.Parallel()
	s := redistest.StartCluster(t, 1).Primaries[0]
	s.Do("ACL SETUSER app on >secret ~winnow:* +@connection +eval +evalsha +info +time +get +strlen +set +del +unlink +pttl +pexpire " +
		"+hmget +hset +hincrby +xadd +xrange +xread +cluster|slots +cluster|shards")
	client := redis.NewClusterClient(&redis.ClusterOptions{
		Addrs: []string{s.Addr}, ContextTimeoutEnabled: true, PoolSize: 16, Username: "app", Password: "secret",
	})
	defer client.Close()
	in := joinWith(t, client, options{})
	in.load("k", in.tagged("v", "t"))
	require.NoError(t, errors.Join(in.InvalidateTags(background, "t"), in.Clear(background), in.Set(background, "k", "set")))
	assert.Equal(t, "set", in.get("k"))
	_, err := in.GetOrLoadAll(background, numbered(9), func(context.Context, []string) (map[string]string, error) { return nil, errOrigin })
	require.ErrorIs(t, err, errOrigin)
	in.awaitSync()
	require.NoError(t, in.Close())
	assert.Zero(t, in.redis().Errors)
	for _, denial := range s.Admin.ACLLog(background, 10).Val() {
		assert.Contains(t, denial.Object, "client", "only go-redis's optional greetings may be denied")
	}
}

func TestBadArgumentsChangeNothing(t *testing.T) {
	in := join(t, startRedis(t), options{})
	require.NoError(t, in.Set(background, "k", "v"))
	long := strings.Repeat("x", 8193)
	_, _, getErr := in.Get(background, long)
	values, bulkErr := in.GetOrLoadAll(background, []string{long, "k"}, returningAll("v"))
	for _, err := range []error{
		getErr, bulkErr, receive(t, in.start(long, returning("v"))).err, receive(t, in.start("tagged", in.tagged("v", long))).err,
		in.Delete(background, long), in.Set(background, long, "v"), in.InvalidateTags(background, "t", long),
	} {
		require.ErrorContains(t, err, "has 8193 bytes: the limit is 8192")
	}
	assert.Equal(t, map[string]string{"k": "v"}, values)
	require.ErrorIs(t, in.SetWith(background, "k", "new", winnow.EntryOptions{Provides: []string{"p"}}), errors.ErrUnsupported)
	require.ErrorContains(t, in.SetWith(background, "k", "new", winnow.EntryOptions{Tags: numbered(1025)}), "the limit is 1024")
	require.ErrorContains(t, in.SetWithTTL(background, "k", "new", -1), "TTL is -1ns")
	require.NoError(t, in.InvalidateTags(background))
	assert.Equal(t, "v", in.get("k"))

	require.NoError(t, in.SetWith(background, long[1:], "most", winnow.EntryOptions{Tags: numbered(1024)}))
	assert.Equal(t, "most", in.get(long[1:]))
}

// lowercase is a key codec that loses information.
type lowercase struct{ codec.Codec[string] }

func (l lowercase) Append(dst []byte, key string) ([]byte, error) {
	return l.Codec.Append(dst, strings.ToLower(key))
}

func TestKeysNeedAFaithfulEncoding(t *testing.T) {
	s := startRedis(t)
	_, err := tiered.New(background, s.Client(), tiered.Options[netip.Addr, float64]{Namespace: "test", TTL: time.Hour})
	require.ErrorContains(t, err, "is of kind ptr, which has no stable encoding: set KeyCodec")

	o := tiered.Options[netip.Addr, float64]{KeyCodec: codec.JSON[netip.Addr]()}
	a, b, addr := newCache(t, s.Client(), o), newCache(t, s.Client(), o), netip.MustParseAddr("192.0.2.1")
	for _, version := range []float64{1, 2} {
		require.NoError(t, a.Set(background, addr, version))
		eventually(t, func() bool {
			value, ok, _ := b.Get(background, addr)
			return ok && value == version
		})
	}
	require.ErrorContains(t, a.Set(background, addr, math.NaN()), "the value cannot be encoded")

	lossy := join(t, s, options{KeyCodec: lowercase{codec.JSON[string]()}})
	require.NoError(t, lossy.Set(background, "k", "v"))
	_, _, err = lossy.Get(background, "K")
	require.ErrorContains(t, err, "KeyCodec does not decode the key to an equal one")
}
