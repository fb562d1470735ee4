package tiered_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered/internal/wire"
)

func TestUnrelatedInvalidationsSpareTaggedEntries(t *testing.T) {
	s := startRedis(t)
	a, other, keys := join(t, s, options{}), join(t, s, options{Namespace: "other"}), numbered(500)
	_, err := a.GetOrLoadAll(background, keys, func(ctx context.Context, keys []string) (map[string]string, error) {
		for _, key := range keys {
			for i := range 10 {
				a.Describe(ctx, key, winnow.EntryOptions{Tags: []string{fmt.Sprint(key, "/", i)}})
			}
		}
		return returningAll("v")(ctx, keys)
	})
	require.NoError(t, err)
	require.NoError(t, a.InvalidateTags(background, numbered(5000)...))
	require.NoError(t, other.InvalidateTags(background, numbered(5000)...))
	require.NoError(t, a.InvalidateTags(background, "k1/0", "k2/9"))

	b := join(t, s, options{})
	var lost []string
	_, err = b.GetOrLoadAll(background, keys, func(_ context.Context, keys []string) (map[string]string, error) {
		lost = keys
		return nil, nil
	})
	require.NoError(t, err)
	assert.Equal(t, []string{"k1", "k2"}, lost)
}

// colliding returns seven tags that have one mark.
var colliding = sync.OnceValue(func() (tags []string) {
	for i, mark := 0, wire.TagMark("test", "0"); len(tags) < 7; i++ {
		if tag := strconv.Itoa(i); wire.TagMark("test", tag) == mark {
			tags = append(tags, tag)
		}
	}
	return tags
})

func TestTagsThatShareAMark(t *testing.T) {
	s := startRedis(t)
	in, tags := join(t, s, options{}), colliding()
	mark, long := wire.TagMark("test", tags[0]), "!"+strings.Repeat("\xff\n", 200)
	set := func(key string, tags ...string) {
		require.NoError(t, in.SetWith(background, key, "v", winnow.EntryOptions{Tags: tags, Cost: 1 << 60}))
	}
	left := func(keys ...string) (left []string) {
		reader := join(t, s, options{})
		for _, key := range keys {
			if reader.get(key) != "" {
				left = append(left, key)
			}
		}
		return left
	}
	invalidate := func(tags ...string) { require.NoError(t, in.InvalidateTags(background, tags...)) }

	set("a", long, tags[0])
	set("b", long, tags[1])
	set("both", tags[0], tags[1])
	invalidate(tags[1], tags[2], tags[2], tags[2], tags[2], tags[3], tags[4])
	assert.Equal(t, []string{"a"}, left("a", "b", "both"))

	set("b", tags[1])
	invalidate(tags[5])
	assert.Equal(t, []string{"b"}, left("a", "b"), "a mark remembers four tags, and a fifth counts for all")
	assert.Len(t, strings.Fields(s.Admin.HGet(background, firstPartition.Meta, "t:"+mark).Val()), 5)

	// The first release moves the mark and does not say for which tag.
	seq := s.Admin.HIncrBy(background, firstPartition.Meta, "seq", 1).Val()
	require.NoError(t, s.Admin.HSet(background, firstPartition.Meta, mark, seq).Err())
	assert.Empty(t, left("b"))
	set("c", tags[0])
	invalidate(tags[6])
	assert.Equal(t, []string{"c"}, left("b", "c"))
}

func TestAnInheritedTagStillInvalidates(t *testing.T) {
	s := startRedis(t)
	in := join(t, s, options{})
	in.load("k", in.tagged("old", "a"))
	_, err := in.Refresh(background, "k", func(ctx context.Context, key string) (string, error) {
		in.Previous(ctx, key)
		return in.tagged("new", "b")(ctx, key)
	})
	require.NoError(t, err)
	require.NoError(t, in.InvalidateTags(background, "a"))
	assert.Empty(t, join(t, s, options{}).get("k"))
}
