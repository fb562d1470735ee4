package tiered_test

// A tag or a Clear reaches the partitions one after another. Each test here stops one
// between the first partition and the second.

import (
	"context"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/tiered/internal/wire"
)

var secondPartition = wire.NewPartition("winnow", "test", 1)

// keyIn returns a key of one of two partitions.
func keyIn(partition int) string {
	keys := numbered(20)
	return keys[slices.IndexFunc(keys, func(key string) bool { return wire.PartitionOf(key, 2) == partition })]
}

// invalidateHalfway returns once a tag has reached the first partition alone.
func (in instance) invalidateHalfway(tag string) (finish func()) {
	in.t.Helper()
	require.NoError(in.t, in.Delete(background, "so that Redis has the script"))
	halfway, done := in.newGate(), make(chan error, 1)
	in.splitInvalidations(func() { halfway.pass(background) })
	go func() { done <- in.InvalidateTags(background, tag) }()
	halfway.awaitArrival(in.t)
	return func() {
		halfway.open()
		require.NoError(in.t, receive(in.t, done))
	}
}

// Entries then keep one stamp, so the stamp cannot be what tells their leases apart.
func TestALateCopyOfAReadDoesNotReviveALeaseWhileATagSpreads(t *testing.T) {
	s, o, key := startRedis(t), options{Partitions: 2}, keyIn(0)
	a, b := join(t, s, o), join(t, s, o)
	defer join(t, s, o).invalidateHalfway("unrelated")()
	var read []any
	a.intercept(readScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		read = slices.Clone(cmd.Args())
		return send(ctx, cmd)
	})
	finish := a.startHeld(key, returning("old"))
	require.NoError(t, b.Delete(background, key))
	require.NoError(t, s.Admin.Do(background, read...).Err())
	require.EqualValues(t, 1, s.Admin.Exists(background, firstPartition.Lease(key)).Val())
	finish()
	assert.Empty(t, b.get(key))
}

func TestAnInvalidationIsRepeatedIfAPartitionForgetsItHalfway(t *testing.T) {
	s, o, page, part := startRedis(t), options{Partitions: 2}, keyIn(0), keyIn(1)
	a, b := join(t, s, o), join(t, s, o)
	b.load(part, b.tagged("old", "t"))
	finish := a.invalidateHalfway("t")
	s.Do("DEL " + firstPartition.Meta)
	require.Equal(t, "old", b.load(page, b.buildFrom(b, part)))
	finish()
	assert.Empty(t, a.get(page))
}

// Only the second partition's log can still say that the page is out of date.
func TestALocalCopyThatWasBuiltOnOthersNeedsEveryPartition(t *testing.T) {
	t.Parallel()
	page, part := keyIn(0), keyIn(1)
	for _, fault := range []string{"is cut off", "loses its log"} {
		t.Run("the second "+fault, func(t *testing.T) {
			s := startRedis(t)
			a, b := join(t, s, options{Partitions: 2}), join(t, s, options{Partitions: 2, MaxLag: shortLag})
			b.load(part, b.tagged("old", "t"))
			finish := a.invalidateHalfway("t")
			b.awaitSync()
			require.Equal(t, "old", b.load(page, b.buildFrom(b, part)))
			b.intercept(syncScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
				if cmd.Args()[3] == secondPartition.Meta {
					return io.EOF
				}
				return send(ctx, cmd)
			})
			b.awaitDown(1)
			finish()
			if fault == "is cut off" {
				time.Sleep(shortLag)
			} else {
				s.Do("DEL " + secondPartition.Log)
				b.intercept(syncScript, nil)
				b.awaitSync()
			}
			assert.Empty(t, b.get(page))
		})
	}
}
