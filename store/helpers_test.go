package store_test

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	change        = store.Change[int, int]
	behindOptions = store.BehindOptions[int, int]
	cacheOptions  = winnow.Options[int, int]
)

var (
	errDown    = errors.New("the origin is down")
	errNoCache = errors.New("the cache is down")
	silent     = slog.New(slog.DiscardHandler)
)

func set(key, value int) change { return change{Key: key, Value: value} }
func del(key int) change        { return change{Key: key, Deleted: true} }

// readWriter is what both kinds of store are.
type readWriter interface {
	GetOrLoad(context.Context, int, winnow.Loader[int, int]) (int, error)
	Set(context.Context, int, int) error
	Delete(context.Context, int) error
}

// origin is a database in memory.
type origin struct {
	mu      sync.Mutex
	rows    map[int]int
	batches [][]change // every one that was tried
	loads   int
	// onWrite, if set, decides whether to apply a batch and what to return.
	onWrite func(ctx context.Context, changes []change) error
}

func newOrigin() *origin { return &origin{rows: map[int]int{}} }

func (o *origin) intercept(onWrite func(context.Context, []change) error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.onWrite = onWrite
}

func (o *origin) failWith(err error) {
	o.intercept(func(context.Context, []change) error { return err })
}

// stall makes each write wait for a result from the channel, and apply its
// changes if that is nil.
func (o *origin) stall() chan<- error {
	results := make(chan error)
	o.intercept(func(ctx context.Context, changes []change) error {
		select {
		case err := <-results:
			if err == nil {
				o.apply(changes...)
			}
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return results
}

func (o *origin) write(ctx context.Context, changes []change) error {
	o.mu.Lock()
	o.batches = append(o.batches, slices.Clone(changes))
	onWrite := o.onWrite
	o.mu.Unlock()
	if onWrite != nil {
		return onWrite(ctx, changes)
	}
	o.apply(changes...)
	return nil
}

func (o *origin) apply(changes ...change) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, c := range changes {
		if o.rows[c.Key] = c.Value; c.Deleted {
			delete(o.rows, c.Key)
		}
	}
}

func (o *origin) load(_ context.Context, key int) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.loads++
	if value, ok := o.rows[key]; ok {
		return value, nil
	}
	return 0, winnow.ErrNotFound
}

func (o *origin) contents() map[int]int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return maps.Clone(o.rows)
}

func (o *origin) tried() [][]change {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.batches)
}

// startSlowLoad has a load read the origin, and returns a function that lets it
// finish. It needs a synctest bubble.
func (o *origin) startSlowLoad(t *testing.T, s readWriter, key int) (finish func()) {
	release := make(chan struct{})
	go func() {
		_, _ = s.GetOrLoad(t.Context(), key, func(ctx context.Context, key int) (int, error) {
			defer func() { <-release }()
			return o.load(ctx, key)
		})
	}()
	synctest.Wait()
	return func() {
		close(release)
		synctest.Wait()
	}
}

func (o *origin) requireRead(t *testing.T, s readWriter, key, want int) {
	t.Helper()
	got, err := s.GetOrLoad(t.Context(), key, o.load)
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func (o *origin) requireNotFound(t *testing.T, s readWriter, key int) {
	t.Helper()
	_, err := s.GetOrLoad(t.Context(), key, o.load)
	require.ErrorIs(t, err, winnow.ErrNotFound)
}

func newCache(t testing.TB, options cacheOptions) *winnow.Cache[int, int] {
	if options.MaxCost == 0 && options.MaxEntries == 0 {
		options.MaxEntries = 100
	}
	c, err := winnow.New(options)
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

// flakyCache is a cache whose invalidations can be made to fail.
type flakyCache struct {
	store.Cache[int, int]
	onDelete func(ctx context.Context) error
}

func (c flakyCache) Delete(ctx context.Context, key int) error {
	if err := c.onDelete(ctx); err != nil {
		return err
	}
	return c.Cache.Delete(ctx, key)
}

// behind is a write-behind store, with its origin and what it has given up on.
type behind struct {
	*store.WriteBehind[int, int]
	*origin
	t *testing.T

	lostMu sync.Mutex
	lost   []change
	causes []error
}

func newBehind(t *testing.T, options behindOptions) *behind {
	return newBehindOver(t, store.Local(newCache(t, cacheOptions{})), newOrigin(), options)
}

// newBehindOver checks at the end of the test that every write is accounted for.
func newBehindOver(t *testing.T, cache store.Cache[int, int], o *origin, options behindOptions) *behind {
	b := &behind{origin: o, t: t}
	also := options.OnFailure
	options.Write, options.OnFailure = o.write, func(c change, err error) {
		b.lostMu.Lock()
		b.lost, b.causes = append(b.lost, c), append(b.causes, err)
		b.lostMu.Unlock()
		if also != nil {
			also(c, err)
		}
	}
	if options.Logger == nil {
		options.Logger = silent
	}
	var err error
	b.WriteBehind, err = store.NewWriteBehind(cache, options)
	require.NoError(t, err)
	t.Cleanup(func() {
		_ = b.Close(t.Context()) // which has ended
		s := b.Stats()
		require.Zero(t, s.Queued)
		require.Zero(t, s.Lag)
		require.Equal(t, s.Accepted, s.Coalesced+s.Written+s.Failed)
		require.Len(t, b.lost, int(s.Failed))
	})
	return b
}

func (b *behind) put(changes ...change) {
	b.t.Helper()
	for _, c := range changes {
		require.NoError(b.t, apply(b.t.Context(), b, c))
	}
}

func (b *behind) putKeys(n int) {
	for key := range n {
		b.put(set(key, key))
	}
}

func (b *behind) flush() {
	b.t.Helper()
	require.NoError(b.t, b.Flush(b.t.Context()))
}

func apply(ctx context.Context, s readWriter, c change) error {
	if c.Deleted {
		return s.Delete(ctx, c.Key)
	}
	return s.Set(ctx, c.Key, c.Value)
}

// begin starts a call, and returns once everything in the bubble is blocked.
func begin(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	synctest.Wait()
	return result
}

func requireWaiting(t *testing.T, result <-chan error) {
	t.Helper()
	synctest.Wait()
	require.Empty(t, result, "the call has returned")
}

func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}
