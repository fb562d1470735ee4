package tiered_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
)

// It does not run beside the others, whose memory would count.
func TestMaxBytesIsTheLiveHeap(t *testing.T) {
	const limit, size = 2 << 20, 256
	s := redistest.Start(t)
	client, keys := s.Client(), numbered(4000)
	for _, c := range []struct {
		name  string
		cost  func(string, string) int64
		given int64
	}{
		{name: "loaded"},
		{name: "from Redis"},
		{name: "with Cost", cost: func(_, value string) int64 { return int64(len(value)) }},
		{name: "with each entry's own", given: size},
	} {
		in := newCache(t, client, options{Namespace: fmt.Sprint(c.given), MaxBytes: limit, Cost: c.cost})
		for from := 0; from < len(keys); from += 200 {
			_, err := in.GetOrLoadAll(background, keys[from:from+200], func(ctx context.Context, keys []string) (map[string]string, error) {
				values := make(map[string]string)
				for _, key := range keys {
					values[key] = strings.Repeat("x", size)
					in.Describe(ctx, key, winnow.EntryOptions{Cost: c.given, Tags: []string{"the team of " + key}})
				}
				return values, nil
			})
			require.NoError(t, err)
		}
		require.Less(t, in.Len(), len(keys))
		full := liveHeap()
		require.NoError(t, in.Close())
		held := full - liveHeap()
		t.Logf("%s: %.2f of the limit", c.name, float64(held)/limit)
		assert.InEpsilon(t, limit, held, 0.2, c.name)
	}
}

func TestALoadTimeHoldsOnEveryInstance(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{MaxEntries: 10, Minimize: winnow.LoadTime})
	a.load("loaded", a.describing("v", winnow.EntryOptions{LoadTime: 40 * time.Second}))
	require.NoError(t, a.SetWith(background, "set", "v", winnow.EntryOptions{LoadTime: 2 * time.Second}))
	b.awaitSync()
	for range 2 {
		b.get("loaded")
		b.get("set")
	}
	assert.InEpsilon(t, 42, b.Stats().Local.SecondsSaved, 0.02)
	require.ErrorContains(t, a.SetWith(background, "k", "v", winnow.EntryOptions{LoadTime: -1}), "LoadTime is -1ns")
	require.ErrorContains(t, refusal(t, s.Client(), func(o *options) { o.MaxEntries, o.Policy, o.Minimize = 1, winnow.LRU, winnow.LoadTime }), "Minimize")
}
