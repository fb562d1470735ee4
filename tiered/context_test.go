package tiered_test

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

type requestKey struct{}

// reusedContext serves one request after another.
type reusedContext struct {
	context.Context
	request atomic.Int64
}

func (c *reusedContext) Value(key any) any {
	if key == (requestKey{}) {
		return c.request.Load()
	}
	return c.Context.Value(key)
}

func TestLoadContextKeepsLoadsFromTheNextRequestsValues(t *testing.T) {
	in := join(t, startRedis(t), options{TTL: time.Hour, TTR: time.Millisecond, LoadContext: func(caller context.Context) context.Context {
		return context.WithValue(background, requestKey{}, caller.Value(requestKey{}))
	}})
	in.load("k", returning("old"))
	ctx, reused, seen := &reusedContext{Context: background}, make(chan struct{}), make(chan any, 1)
	eventually(t, func() bool {
		_, err := in.GetOrLoad(ctx, "k", func(ctx context.Context, _ string) (string, error) {
			seen <- nil
			<-reused
			seen <- ctx.Value(requestKey{})
			return "new", nil
		})
		return err == nil && len(seen) > 0
	})
	receive(t, seen)
	ctx.request.Add(1)
	close(reused)
	assert.Equal(t, int64(0), receive(t, seen))
}

func TestALoaderLendsItsTurnThroughACacheWithLoadContext(t *testing.T) {
	s := startRedis(t)
	o := options{MaxLoads: 1, LoadContext: func(context.Context) context.Context { return background }}
	first := join(t, s, o)
	o.Namespace = "second"
	second := join(t, s, o)
	assert.Equal(t, result{value: "new"}, receive(t, first.start("site", func(ctx context.Context, _ string) (string, error) {
		return second.GetOrLoad(ctx, "page", second.buildFrom(first, "k"))
	})))
}

func TestDescribeWithTheCallersContextIsLogged(t *testing.T) {
	var log strings.Builder
	in := join(t, startRedis(t), options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	in.load("right", in.tagged("v", "tag"))
	require.NotContains(t, log.String(), "did nothing")
	in.load("wrong", func(_ context.Context, key string) (string, error) {
		in.Describe(background, key, winnow.EntryOptions{Tags: []string{"tag"}})
		return "v", nil
	})
	assert.Contains(t, log.String(), "did nothing")
}
