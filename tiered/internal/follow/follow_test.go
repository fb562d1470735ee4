package follow_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/internal/follow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

type keeper struct {
	printer
	names []string
}

func (k *keeper) Apply(r remote.Record) { k.names = append(k.names, r.Name) }

func TestADeletionIsAppliedBeforeCatchUpReturns(t *testing.T) {
	link, space := remote.Link{Client: redistest.Start(t).Client(), Timeout: time.Minute}, remote.Space{Prefix: "winnow", Partitions: 1}
	var applied keeper
	follower := follow.New(follow.Config{Link: link, Space: space, Namespace: "users", MaxLag: time.Minute}, &applied)
	defer follower.Close()
	require.NoError(t, follower.Connect(t.Context(), time.Minute))
	follower.Start(t.Context())

	users := remote.New(link, remote.Config{Space: space, Namespace: "users"})
	require.NoError(t, users.Deleting(users.Key("7")).Send(t.Context()))
	require.True(t, follower.CatchUp(t.Context(), follow.Now()))
	require.Equal(t, []string{"7"}, applied.names)
}
