package winnow_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

// The loading tests run under synctest, and force each ordering by hand: every
// loader call stops until the test answers it.

var errOriginDown = errors.New("the origin is down")

func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// manualOrigin has loaders that ignore their contexts.
type manualOrigin struct {
	t     *testing.T
	calls chan *originCall
}

type originCall struct {
	ctx   context.Context
	keys  []int
	reply chan func() (map[int]int, error)
}

func newManualOrigin(t *testing.T) *manualOrigin {
	return &manualOrigin{t, make(chan *originCall, 4096)}
}

func (o *manualOrigin) loadAll(ctx context.Context, keys []int) (map[int]int, error) {
	call := &originCall{ctx, keys, make(chan func() (map[int]int, error))}
	o.calls <- call
	select {
	case reply := <-call.reply:
		return reply()
	case <-o.t.Context().Done():
		return nil, errOriginDown
	}
}

func (o *manualOrigin) load(ctx context.Context, key int) (int, error) {
	values, err := o.loadAll(ctx, []int{key})
	return values[key], err
}

// called returns the one call that has been made since the test last looked.
func (o *manualOrigin) called() *originCall {
	o.t.Helper()
	o.requireCalls(1)
	return <-o.calls
}

func (o *manualOrigin) requireCalls(n int) {
	o.t.Helper()
	synctest.Wait()
	require.Equal(o.t, n, len(o.calls), "new calls to the origin")
}

// do makes the loader run reply, and waits for all that follows from it.
func (c *originCall) do(reply func() (map[int]int, error)) {
	c.reply <- reply
	synctest.Wait()
}

func (c *originCall) giveAll(values map[int]int, err error) {
	c.do(func() (map[int]int, error) { return values, err })
}

func (c *originCall) give(value int) { c.giveAll(map[int]int{c.keys[0]: value}, nil) }

func (c *originCall) fail(err error) { c.giveAll(nil, err) }

// pendingCall is a call to the cache on another goroutine.
type pendingCall[T any] struct {
	t     *testing.T
	done  chan struct{}
	value T
	err   error
}

// begin returns once the call has returned or is blocked.
func begin[T any](t *testing.T, call func() (T, error)) *pendingCall[T] {
	p := &pendingCall[T]{t: t, done: make(chan struct{})}
	go func() {
		p.value, p.err = call()
		close(p.done)
	}()
	synctest.Wait()
	return p
}

func (o *manualOrigin) get(c *intCache, key int) *pendingCall[int] {
	return o.getWith(o.t.Context(), c, key)
}

func (o *manualOrigin) getWith(ctx context.Context, c *intCache, key int) *pendingCall[int] {
	return begin(o.t, func() (int, error) { return c.GetOrLoad(ctx, key, o.load) })
}

func (o *manualOrigin) getAll(c *intCache, keys ...int) *pendingCall[map[int]int] {
	return begin(o.t, func() (map[int]int, error) { return c.GetOrLoadAll(o.t.Context(), keys, o.loadAll) })
}

func (p *pendingCall[T]) returned() bool {
	synctest.Wait()
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *pendingCall[T]) result() (T, error) {
	p.t.Helper()
	require.True(p.t, p.returned(), "the call is still waiting")
	return p.value, p.err
}

func (p *pendingCall[T]) requireWaiting() {
	p.t.Helper()
	require.False(p.t, p.returned(), "the call has returned")
}

func (p *pendingCall[T]) requireValue(want T) {
	p.t.Helper()
	got, err := p.result()
	require.NoError(p.t, err)
	require.Equal(p.t, want, got)
}

func (p *pendingCall[T]) requireError(want error) {
	p.t.Helper()
	got, err := p.result()
	require.ErrorIs(p.t, err, want)
	require.Empty(p.t, got)
}

func loadItself(_ context.Context, key int) (int, error) { return key, nil }
