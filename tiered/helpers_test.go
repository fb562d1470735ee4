package tiered_test

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered"
	"github.com/winnow/winnow/tiered/tierstats"
)

// These tests run against real servers, whose clocks cannot be faked. So they wait
// for conditions with much patience, and force each ordering with a gate.
const patience = 20 * time.Second

type (
	cache   = tiered.Cache[string, string]
	options = tiered.Options[string, string]
	loader  = winnow.Loader[string, string]
)

var (
	background = context.Background()
	errOrigin  = errors.New("the origin is down")
)

type silence struct{}

func (silence) Printf(context.Context, string, ...any) {}

func TestMain(m *testing.M) {
	redis.SetLogger(silence{})
	_ = flag.Set("test.parallel", "12") // only the default; the tests mostly wait
	goleak.VerifyTestMain(m,
		// It retries a dead server, and notices only a second later that its client has closed.
		goleak.IgnoreAnyFunction("github.com/redis/go-redis/v9/internal/pool.(*ConnPool).tryDial"))
}

// startRedis also lets the test run beside others, since most of them only wait.
func startRedis(t *testing.T, args ...string) *redistest.Server {
	t.Helper()
	t.Parallel()
	return redistest.Start(t, args...)
}

// newCache fills in settings under which a slow machine causes no Redis timeout.
func newCache[K comparable, V any](t testing.TB, client redis.UniversalClient, o tiered.Options[K, V]) *tiered.Cache[K, V] {
	t.Helper()
	o.Namespace, o.Stats = cmp.Or(o.Namespace, "test"), true
	o.Timeout, o.MaxLag, o.LeaseTTL = cmp.Or(o.Timeout, patience), cmp.Or(o.MaxLag, time.Hour), cmp.Or(o.LeaseTTL, time.Hour)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	if o.TTL == 0 && o.TTR == 0 {
		o.TTL = time.Hour
	}
	c, err := tiered.New(background, client, o)
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

// instance is a cache with a client of its own.
type instance struct {
	*cache
	*tap
	t *testing.T
}

func join(t *testing.T, s *redistest.Server, o options) instance { return joinWith(t, s.Client(), o) }

func joinWith(t *testing.T, client redis.UniversalClient, o options) instance {
	t.Helper()
	tap := newTap(client)
	c := newCache(t, client, o)
	t.Cleanup(tap.openAll)
	return instance{c, tap, t}
}

// beside returns another cache on a client that is in use, to which no hook may be added.
func (in instance) beside(client redis.UniversalClient, o options) instance {
	in.t.Helper()
	return instance{newCache(in.t, client, o), in.tap, in.t}
}

func returning(value string) loader {
	return func(context.Context, string) (string, error) { return value, nil }
}

func failing(err error) loader {
	return func(context.Context, string) (string, error) { return "", err }
}

func (in instance) describing(value string, o winnow.EntryOptions) loader {
	return func(ctx context.Context, key string) (string, error) {
		in.Describe(ctx, key, o)
		return value, nil
	}
}

func (in instance) tagged(value string, tags ...string) loader {
	return in.describing(value, winnow.EntryOptions{Tags: tags})
}

// counted returns a loader whose values are v1, v2 and so on.
func counted(calls *atomic.Int32) loader {
	return func(context.Context, string) (string, error) { return fmt.Sprint("v", calls.Add(1)), nil }
}

func (in instance) load(key string, load loader) string {
	in.t.Helper()
	value, err := in.GetOrLoad(background, key, load)
	require.NoError(in.t, err)
	return value
}

// get returns "" for a miss.
func (in instance) get(key string) string {
	in.t.Helper()
	value, ok, err := in.Get(background, key)
	require.NoError(in.t, err)
	require.Equal(in.t, value != "", ok)
	return value
}

func (in instance) redis() tierstats.Redis { return in.Stats().Redis }

// stallFollower keeps the instance from hearing of anything that happens next.
func (in instance) stallFollower() *gate {
	in.t.Helper()
	g := in.holdCalls(syncScript)
	in.stall.Store(g) // or a loader could have it catch up
	g.awaitArrival(in.t)
	return g
}

// awaitSync returns once the followers have applied all that is in the logs now.
func (in instance) awaitSync() {
	in.t.Helper()
	began := time.Now()
	eventually(in.t, func() bool {
		waited := time.Since(began) // first, or a pause between the two would pass for progress
		return in.redis().Lag < waited
	})
}

// eventually counts its patience in tries as well as in time, since a starved machine
// may allow hardly any.
func eventually(t testing.TB, condition func() bool) {
	t.Helper()
	for began, tries := time.Now(), 1; !condition(); tries++ {
		if waited := time.Since(began); waited > patience && tries > 2000 || waited > 6*patience {
			t.Fatalf("the condition never held, in %v and %d tries", waited, tries)
		}
		time.Sleep(2 * time.Millisecond)
	}
}

type result struct {
	value string
	err   error
}

// start calls GetOrLoad in the background.
func (in instance) start(key string, load loader) <-chan result {
	done := make(chan result, 1)
	go func() {
		value, err := in.GetOrLoad(background, key, load)
		done <- result{value, err}
	}()
	return done
}

// joinLoad is start for a key that is being loaded. It returns once the call waits.
func (in instance) joinLoad(key string, load loader) <-chan result {
	in.t.Helper()
	before := in.Stats().Local.LoadsShared
	done := in.start(key, load)
	eventually(in.t, func() bool { return in.Stats().Local.LoadsShared > before })
	return done
}

// startHeld returns once a loader is running, and finish lets it go on.
func (in instance) startHeld(key string, load loader) (finish func() result) {
	in.t.Helper()
	g := newGate()
	done := in.start(key, g.before(load))
	g.awaitArrival(in.t)
	return func() result {
		g.open()
		return receive(in.t, done)
	}
}

func receive[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		require.FailNow(t, "nothing came")
	}
	return value
}

// gate holds up whoever comes to it, until it is opened.
type gate struct {
	arrived, opened chan struct{}
	arrive, open    func()
}

func newGate() *gate {
	g := &gate{arrived: make(chan struct{}), opened: make(chan struct{})}
	g.arrive, g.open = sync.OnceFunc(func() { close(g.arrived) }), sync.OnceFunc(func() { close(g.opened) })
	return g
}

func (g *gate) pass(ctx context.Context) {
	g.arrive()
	select {
	case <-g.opened:
	case <-ctx.Done():
	}
}

func (g *gate) before(load loader) loader {
	return func(ctx context.Context, key string) (string, error) {
		g.pass(ctx)
		return load(ctx, key)
	}
}

func (g *gate) awaitArrival(t testing.TB) {
	t.Helper()
	receive(t, g.arrived)
}
