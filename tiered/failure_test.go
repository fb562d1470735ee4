package tiered_test

import (
	"context"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/tiered"
)

// If the instances took turns, their loaders would never all be running at once.
func TestInstancesDoNotTakeTurnsAtALoadThatStoresNothing(t *testing.T) {
	t.Parallel()
	for name, load := range map[string]loader{"it fails": failing(errOrigin), "it is too large": returning("too large")} {
		t.Run(name, func(t *testing.T) {
			s, o := startRedis(t), options{MaxValueSize: 5}
			first := join(t, s, o)
			first.intercept(fillScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
				if noteLife := &cmd.Args()[len(cmd.Args())-1]; *noteLife == int64(1000) {
					*noteLife = time.Hour.Milliseconds() // a slow machine may not poll within a second
				}
				return send(ctx, cmd)
			})
			finish := first.startHeld("k", load)
			var running atomic.Int32
			g := newGate()
			var results []<-chan result
			for range 11 {
				in := join(t, s, o)
				results = append(results, in.start("k", func(ctx context.Context, key string) (string, error) {
					running.Add(1)
					return g.before(load)(ctx, key)
				}))
				eventually(t, func() bool { return in.redis().LeaseWaits == 1 })
			}
			want := finish()
			eventually(t, func() bool { return running.Load() == 11 })
			g.open()
			for _, r := range results {
				assert.Equal(t, want, receive(t, r))
			}
		})
	}
}

func TestAWaiterSitsOutOneInvalidatedLoadButNotTwo(t *testing.T) {
	s := startRedis(t)
	a, waiter := join(t, s, options{}), join(t, s, options{})
	finish := a.startHeld("k", returning("v"))
	defer finish()
	waiting := waiter.start("k", returning("its own"))
	eventually(t, func() bool { return waiter.redis().LeaseWaits == 1 })
	handOver := func(token string) {
		lease := s.Admin.HGet(background, firstPartition.Meta, "epoch").Val() + " 0 " + token
		require.NoError(t, s.Admin.Set(background, firstPartition.Lease("k"), lease, time.Hour).Err())
	}
	handOver("2")
	polls := waiter.calls[readScript].Load()
	eventually(t, func() bool { return waiter.calls[readScript].Load() > polls+2 })
	assert.Empty(t, waiting)
	handOver("3")
	assert.Equal(t, result{value: "its own"}, receive(t, waiting))
}

func TestAnInvalidationIsCarriedOutForARequestThatIsOver(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	cancelled, cancel := context.WithCancel(background)
	cancel()
	expired, cancel := context.WithTimeout(background, -1)
	defer cancel()
	for _, ctx := range []context.Context{cancelled, expired} {
		for _, invalidate := range []func() error{
			func() error { return a.Delete(ctx, "k") },
			func() error { return a.InvalidateTags(ctx, "t") },
			func() error { return a.Clear(ctx) },
		} {
			b.load("k", b.tagged("old", "t"))
			require.NoError(t, invalidate())
			assert.Empty(t, a.get("k"))
			b.awaitSync()
		}
		require.NoError(t, a.Set(ctx, "set", "v"))
		assert.Equal(t, "v", a.get("set"))
	}
}

func TestAnInvalidationGoesOnWithoutItsCaller(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("k", returning("old"))
	b.load("set", returning("old"))
	a.intercept(invalidateScript, func(context.Context, redis.Cmder, redis.ProcessHook) error { return io.EOF })
	ctx, cancel := context.WithTimeout(background, brief)
	defer cancel()
	require.ErrorIs(t, a.Delete(ctx, "k"), context.DeadlineExceeded)
	require.ErrorIs(t, a.Set(ctx, "set", "late"), io.EOF)
	assert.Equal(t, "old", b.get("k"))

	a.intercept(invalidateScript, nil)
	eventually(t, func() bool { return b.Len() == 0 })
	assert.Equal(t, "new", b.load("set", returning("new")), "the value is not stored late, and its lease is given back")
}

func TestTheLeaseOfAReadThatTimedOutIsGivenBack(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{Timeout: time.Second}), join(t, s, options{})
	var granted atomic.Bool
	a.intercept(readScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if err := send(background, cmd); err != nil {
			return err
		}
		granted.Store(s.Admin.Exists(background, firstPartition.Lease("k")).Val() == 1)
		<-ctx.Done()
		return ctx.Err()
	})
	a.stallFollower()
	a.load("k", returning("alone"))
	require.True(t, granted.Load())
	assert.Equal(t, "shared", b.load("k", returning("shared")))
	assert.Equal(t, []uint64{1, 0}, []uint64{b.redis().Fills, b.redis().LeaseTimeouts})
}

// Each round trip has one Timeout, and a link of 1 Gbit/s carries 31 MB in the default one.
func TestABulkReadOfLargeValuesIsSpreadOverRoundTrips(t *testing.T) {
	s := startRedis(t)
	keys, large := numbered(128), strings.Repeat("x", 100_000)
	o := options{ValueCodec: codec.Binary[string]()}
	_, err := join(t, s, o).GetOrLoadAll(background, keys, func(context.Context, []string) (map[string]string, error) {
		values := map[string]string{"k0": "small"}
		for _, key := range keys[1:] {
			values[key] = large
		}
		return values, nil
	})
	require.NoError(t, err)
	in := join(t, s, o)
	values, err := in.GetOrLoadAll(background, append(keys, "absent"), returningAll("loaded"))
	require.NoError(t, err)
	assert.Equal(t, []uint64{128, 1, 0}, []uint64{in.redis().Hits, in.redis().Misses, in.redis().Errors})
	assert.InDelta(t, 1<<20, in.largestReply.Load(), 200_000)
	assert.Equal(t, []string{"small", "loaded"}, []string{values["k0"], values["absent"]})
	assert.Len(t, values["k127"], len(large))

	s.Do("ACL SETUSER default -strlen") // as the first release's manual allowed
	values, err = join(t, s, o).GetOrLoadAll(background, keys[100:], returningAll("loaded"))
	require.NoError(t, err)
	assert.Len(t, values["k127"], len(large))
}

func TestNewOutwaitsASentinelThatHangs(t *testing.T) {
	primary := startRedis(t)
	sentinel := primary.Sentinel("main")
	hung := sentinel.Proxy()
	hung.Mute.Store(true)
	client := redis.NewFailoverClient(&redis.FailoverOptions{
		MasterName: "main", SentinelAddrs: []string{hung.Addr, sentinel.Addr, primary.Sentinel("main").Addr},
		ContextTimeoutEnabled: true, ReadTimeout: 2 * time.Second,
	})
	defer client.Close()
	ctx, cancel := context.WithTimeout(background, patience)
	defer cancel()
	c, err := tiered.New(ctx, client, options{Namespace: "test", TTL: time.Hour})
	require.NoError(t, err)
	require.NoError(t, c.Close())
}

func TestNewWaitsNoLongerThanItsContext(t *testing.T) {
	link := startRedis(t).Proxy()
	link.Mute.Store(true)
	for _, end := range []func(context.Context, context.CancelFunc) (context.Context, context.CancelFunc){
		func(ctx context.Context, _ context.CancelFunc) (context.Context, context.CancelFunc) {
			return context.WithTimeout(ctx, shortTimeout)
		},
		func(ctx context.Context, cancel context.CancelFunc) (context.Context, context.CancelFunc) {
			time.AfterFunc(shortTimeout, cancel)
			return ctx, cancel
		},
	} {
		ctx, cancel := end(context.WithTimeout(background, time.Hour))
		failed := make(chan error)
		go func() {
			_, err := tiered.New(ctx, link.Client(), options{Namespace: "test", TTL: time.Hour})
			failed <- err
		}()
		require.ErrorContains(t, receive(t, failed), "no primary Redis server answered")
		cancel()
	}
}
