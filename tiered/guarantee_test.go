package tiered_test

// Each test here forces one ordering in which a careless protocol serves a value
// from before an invalidation. history_test.go looks for others at random.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/internal/wire"
)

const shortLag = 300 * time.Millisecond

// firstPartition names the keys of a cache on one server.
var firstPartition = wire.NewPartition("winnow", "test", 0)

// forEachInvalidation runs a test for each way to invalidate "k", tagged "t".
func forEachInvalidation(t *testing.T, test func(t *testing.T, s *redistest.Server, invalidate func(instance))) {
	t.Parallel()
	for name, invalidate := range map[string]func(instance) error{
		"key":       func(in instance) error { return in.Delete(background, "k") },
		"tag":       func(in instance) error { return in.InvalidateTags(background, "t") },
		"namespace": func(in instance) error { return in.Clear(background) },
	} {
		t.Run(name, func(t *testing.T) {
			test(t, startRedis(t), func(in instance) { assert.NoError(t, invalidate(in)) })
		})
	}
}

func TestRedisDoesNotServeAnInvalidatedEntry(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b := join(t, s, options{}), join(t, s, options{})
		a.load("k", a.tagged("old", "s", "t", "u"))
		invalidate(a)
		assert.Empty(t, b.get("k"))
	})
}

func TestALateFillIsNotServed(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b := join(t, s, options{}), join(t, s, options{})
		a.stallFollower()
		finish := a.startHeld("k", a.tagged("old", "t"))
		invalidate(b)
		assert.Equal(t, result{value: "old"}, finish(), "its own caller came before the invalidation")
		assert.Empty(t, b.get("k"))
	})
}

func TestARefusedFillIsCachedNowhere(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	a.stallFollower()
	finish := a.startHeld("k", returning("old"))
	require.NoError(t, b.Delete(background, "k"))
	assert.Equal(t, "new", b.load("k", returning("new")))
	finish()
	assert.Equal(t, "new", a.get("k"))
	assert.EqualValues(t, 1, a.redis().FillsRefused)
}

func TestALateCopyOfAReadDoesNotReviveALease(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	var read []any
	a.intercept(readScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		read = slices.Clone(cmd.Args())
		return send(ctx, cmd)
	})
	finish := a.startHeld("k", returning("old"))
	require.NoError(t, b.Delete(background, "k"))
	require.NoError(t, s.Admin.Do(background, read...).Err())
	require.EqualValues(t, 1, s.Admin.Exists(background, firstPartition.Lease("k")).Val())
	finish()
	assert.Empty(t, b.get("k"))
}

func TestEveryCallMayBeSentTwice(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	var sent [][]any
	for _, script := range []script{readScript, fillScript, invalidateScript} {
		a.intercept(script, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
			sent = append(sent, slices.Clone(cmd.Args()))
			_ = send(ctx, cmd) // the reply is lost
			cmd.SetErr(nil)
			return send(ctx, cmd)
		})
	}
	a.load("k", returning("loaded"))
	assert.Equal(t, "loaded", b.get("k"))
	require.NoError(t, a.Set(background, "k", "set"))
	eventually(t, func() bool { return b.get("k") == "set" })

	require.NoError(t, b.Delete(background, "k"))
	for _, args := range sent {
		require.NoError(t, s.Admin.Do(background, args...).Err())
		assert.Empty(t, b.get("k"))
	}
}

// The reply to a read is on its way while the invalidation is made and applied.
func TestAnOvertakenReadIsNotKept(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b := join(t, s, options{}), join(t, s, options{})
		b.load("k", b.tagged("old", "t"))
		replying := a.holdReplies(readScript)
		first := a.start("k", returning("unused"))
		replying.awaitArrival(t)
		invalidate(b)
		eventually(t, func() bool { return a.redis().InvalidationsReceived == 1 })
		replying.open()
		assert.Equal(t, result{value: "old"}, receive(t, first))
		assert.Empty(t, a.get("k"))
	})
}

func TestAReadOvertakenByAGapIsNotKept(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("k", returning("old"))
	replying := a.holdReplies(readScript)
	first := a.start("k", returning("unused"))
	replying.awaitArrival(t)
	s.Do("FLUSHALL")
	require.NoError(t, b.Delete(background, "k"))
	eventually(t, func() bool { return a.redis().Gaps == 1 })
	replying.open()
	receive(t, first)
	assert.Empty(t, a.get("k"))
}

// Redis accepts the fill, since only a read looks at a tag's mark.
func TestACallerWhoJoinsAfterAnInvalidationLoadsAgain(t *testing.T) {
	in := join(t, startRedis(t), options{})
	in.stallFollower()
	finish := in.startHeld("k", in.tagged("old", "t"))
	require.NoError(t, in.InvalidateTags(background, "t"))
	late := in.joinLoad("k", returning("new"))
	assert.Equal(t, result{value: "old"}, finish())
	assert.Equal(t, result{value: "new"}, receive(t, late))
	assert.Zero(t, in.redis().FillsRefused)
}

func TestACallerWhoJoinsAnUntrustedLoadLoadsAgain(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{MaxLag: shortLag}), join(t, s, options{})
	a.stallFollower()
	finish := a.startHeld("k", a.tagged("old", "t"))
	require.NoError(t, b.InvalidateTags(background, "t"))
	time.Sleep(shortLag)

	late, lateInBulk := a.joinLoad("k", returning("new")), make(chan map[string]string)
	go func() {
		values, _ := a.GetOrLoadAll(background, []string{"k"}, returningAll("new"))
		lateInBulk <- values
	}()
	eventually(t, func() bool { return a.Stats().Local.LoadsShared == 2 })
	assert.Equal(t, result{value: "old"}, finish())
	assert.Equal(t, result{value: "new"}, receive(t, late))
	assert.Equal(t, map[string]string{"k": "new"}, receive(t, lateInBulk))
}

func TestAStalledFollowerFailsSafe(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b := join(t, s, options{MaxLag: shortLag}), join(t, s, options{})
		a.stallFollower()
		a.load("k", a.tagged("old", "t"))
		invalidate(b)
		time.Sleep(shortLag)
		assert.Empty(t, a.get("k"))
		values, err := a.GetOrLoadAll(background, []string{"k"}, func(context.Context, []string) (map[string]string, error) {
			return nil, errOrigin
		})
		assert.Empty(t, values)
		assert.ErrorIs(t, err, errOrigin)
		assert.Equal(t, "new", a.load("k", returning("new")))
	})
}

// A reply that was long on its way vouches only for the time when it was asked for.
func TestALateSyncConfirmsNothingNew(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{MaxLag: shortLag}), join(t, s, options{})
	a.load("k", returning("old"))
	replying := a.holdReplies(syncScript)
	replying.awaitArrival(t)
	require.NoError(t, b.Delete(background, "k"))
	time.Sleep(shortLag)
	next := a.holdCalls(syncScript)
	replying.open()
	next.awaitArrival(t)
	assert.Empty(t, a.get("k"))
}

func TestAHealthyFollowerKeepsLocalCopiesTrusted(t *testing.T) {
	in := join(t, startRedis(t), options{MaxLag: 2 * time.Second})
	in.load("k", returning("v"))
	time.Sleep(2 * time.Second)
	in.awaitSync()
	in.get("k")
	assert.EqualValues(t, 1, in.Stats().Local.Hits)
}

func TestAFollowerFindsOutWhatItMissed(t *testing.T) {
	t.Parallel()
	for name, loss := range map[string]string{
		"part of the log": "XTRIM " + firstPartition.Log + " MAXLEN 1",
		"all its records": "XTRIM " + firstPartition.Log + " MAXLEN 0",
		"the log":         "DEL " + firstPartition.Log,
		"the metadata":    "DEL " + firstPartition.Meta,
		"everything":      "FLUSHALL",
	} {
		t.Run(name, func(t *testing.T) {
			s := startRedis(t)
			a, b := join(t, s, options{}), join(t, s, options{})
			a.load("k", returning("old"))
			stalled := a.stallFollower()
			require.NoError(t, errors.Join(b.Delete(background, "k"), b.Delete(background, "other")))
			s.Do(loss)
			stalled.open()
			a.awaitSync()
			assert.Empty(t, a.get("k"))
			assert.EqualValues(t, 1, a.redis().Gaps)
		})
	}
}

func TestAFollowerCatchesUpOverManyPages(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	var tags []string
	for i := range 1000 {
		tags = append(tags, fmt.Sprint(i))
	}
	a.load("last", a.tagged("v", "999"))
	a.load("kept", returning("v"))
	stalled := a.stallFollower()
	require.NoError(t, b.InvalidateTags(background, tags...))
	stalled.open()
	a.awaitSync()
	assert.Equal(t, []uint64{1000, 0}, []uint64{a.redis().InvalidationsReceived, a.redis().Gaps})
	assert.Equal(t, []string{"", "v"}, []string{a.get("last"), a.get("kept")})
}

func TestAGapDropsOnlyItsPartition(t *testing.T) {
	s := startRedis(t)
	in := join(t, s, options{Partitions: 2})
	var elsewhere int
	for _, key := range []string{"a", "b", "c", "d", "e", "f"} {
		in.load(key, returning("v"))
		elsewhere += wire.PartitionOf(key, 2)
	}
	require.NotContains(t, []int{0, 6}, elsewhere)
	s.Do("DEL " + firstPartition.Meta)
	eventually(t, func() bool { return in.redis().Gaps == 1 })
	assert.Equal(t, elsewhere, in.Len())
}

// A read between the two steps must not bring the old entry back for good.
func TestAnInstanceAppliesItsOwnInvalidationLast(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		in := join(t, s, options{})
		in.load("k", in.tagged("old", "t"))
		in.stallFollower()
		sending, done := in.holdCalls(invalidateScript), make(chan struct{})
		go func() {
			invalidate(in)
			close(done)
		}()
		sending.awaitArrival(t)
		assert.Equal(t, "old", in.get("k"))
		sending.open()
		receive(t, done)
		assert.Empty(t, in.get("k"))
	})
}

func TestARestartCannotUndoAnInvalidation(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a := join(t, s, options{})
		a.load("k", a.tagged("old", "t"))
		s.Do("SAVE")
		invalidate(a)
		s.Restart()
		require.EqualValues(t, 1, s.Admin.Exists(background, firstPartition.Entry("k")).Val())
		assert.Empty(t, join(t, s, options{}).get("k"))
	})
}

func TestAFailoverCannotUndoAnInvalidation(t *testing.T) {
	primary := startRedis(t)
	replica := primary.Replica()
	a := join(t, primary, options{})
	a.load("k", returning("old"))
	eventually(t, func() bool { return replica.Admin.Exists(background, firstPartition.Entry("k")).Val() == 1 })
	replica.Do("REPLICAOF NO ONE")
	require.NoError(t, a.Delete(background, "k"))
	assert.Empty(t, join(t, replica, options{}).get("k"))
}

func TestSkipRollbackCheck(t *testing.T) {
	s := startRedis(t, "--rename-command", "INFO", "")
	o := options{SkipRollbackCheck: true}
	a, b := join(t, s, o), join(t, s, o)
	a.load("k", returning("old"))
	assert.Equal(t, "old", b.get("k"))
	s.Do("SAVE")
	require.NoError(t, a.Delete(background, "k"))
	eventually(t, func() bool { return b.get("k") == "" })

	// This is what the option gives up. The followers do notice that the log shrank.
	s.Restart()
	assert.Equal(t, "old", join(t, s, o).get("k"))
	eventually(t, func() bool { return b.redis().Gaps == 1 })
}

// The Clear takes the number of the invalidation that the restart undid.
func TestDeletingMetaMendsAnUncheckedRollback(t *testing.T) {
	s := startRedis(t)
	o := options{SkipRollbackCheck: true}
	a, b := join(t, s, o), join(t, s, o)
	b.load("k", returning("old"))
	s.Do("SAVE")
	require.NoError(t, a.Delete(background, "other"))
	b.awaitSync()
	stalled := b.stallFollower()
	s.Restart()
	require.NoError(t, a.Clear(background))
	stalled.open()
	b.awaitSync()
	assert.Equal(t, "old", b.get("k"), "this is what the option gives up")

	s.Do("DEL " + firstPartition.Meta)
	b.awaitSync()
	assert.Empty(t, b.get("k"))
}
