package tiered_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestLoadsThatFailBackOffWhileTheStaleValueIsServed(t *testing.T) {
	s, o := startRedis(t), options{StaleIfError: time.Hour}
	a, b := join(t, s, o), join(t, s, o)
	a.loadAndAge(winnow.EntryOptions{TTL: brief})
	stale := &winnow.StaleError[string]{Keys: []string{"k"}, Err: errOrigin}

	for _, in := range []instance{a, b} { // from the local tier, and from Redis
		var calls atomic.Int32
		failAll := func(context.Context, []string) (map[string]string, error) { calls.Add(1); return nil, errOrigin }
		began := time.Now()
		for range 20 {
			require.Equal(t, result{"old", stale}, receive(t, in.start("k", func(context.Context, string) (string, error) {
				calls.Add(1)
				return "", errOrigin
			})))
			values, err := in.GetOrLoadAll(background, []string{"k"}, failAll)
			require.Equal(t, result{"old", stale}, result{values["k"], err})
		}
		assert.LessOrEqual(t, float64(calls.Load()), 1+time.Since(began).Seconds(), "every pause is a second or more")
		assert.EqualValues(t, 40, in.Stats().Local.StaleServed)
	}

	eventually(t, func() bool { return receive(t, a.start("k", returning("new"))) == result{value: "new"} })
	assert.Equal(t, "new", b.load("k", failing(errOrigin)), "what another instance loaded is not stale")
}

func TestABackoffDoesNotOutliveAnInvalidation(t *testing.T) {
	in := join(t, startRedis(t), options{StaleIfError: time.Hour})
	in.loadAndAge(winnow.EntryOptions{TTL: brief})
	require.ErrorIs(t, receive(t, in.start("k", failing(errOrigin))).err, winnow.ErrStale)
	require.NoError(t, in.InvalidateTags(background, "t"))
	assert.Equal(t, "new", in.load("k", returning("new")))
}

func TestNobodyWaitsAgainForAnOriginThatHung(t *testing.T) {
	s := startRedis(t)
	join(t, s, options{StaleIfError: time.Hour}).loadAndAge(winnow.EntryOptions{TTL: brief})
	in := join(t, s, options{StaleIfError: time.Hour, LoadTimeout: time.Second, LeaseTTL: brief})
	var calls atomic.Int32
	hung := in.newGate()
	ignoringItsContext := func(context.Context, string) (string, error) {
		calls.Add(1)
		hung.pass(background)
		return "", errOrigin
	}
	// A caller that waited for a load would return only once that had ended.
	eventually(t, func() bool {
		r := receive(t, in.start("k", ignoringItsContext))
		require.ErrorIs(t, r.err, context.DeadlineExceeded)
		require.Equal(t, "old", r.value)
		return calls.Load() > 1 && in.Stats().Local.LoadsInFlight == 1
	})
	hung.open()
	eventually(t, func() bool { return receive(t, in.start("k", returning("new"))) == result{value: "new"} })
}
