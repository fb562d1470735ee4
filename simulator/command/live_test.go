package command_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	cache "github.com/winnow/winnow"
	"github.com/winnow/winnow/simulator/command"
)

func succeed(t *testing.T, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, warnings strings.Builder
	require.Zero(t, command.Run(t.Context(), args, &out, &warnings), warnings.String())
	return out.String(), warnings.String()
}

// recordLogins records an LRU of 100 entries. Of four reads of each key, two come too late.
func recordLogins(t *testing.T, atEnd func(*cache.Cache[int, int])) (path string) {
	path = filepath.Join(t.TempDir(), "logins.winnow")
	c, err := cache.New(cache.Options[int, int]{MaxEntries: 100, Policy: cache.LRU})
	require.NoError(t, err)
	defer c.Close()
	r, err := c.RecordFile(path, cache.RecordOptions{})
	require.NoError(t, err)
	for key := range 2000 {
		require.NoError(t, c.Set(key, 0))
		for _, age := range []int{0, 0, 500, 500} {
			c.Get(key - age)
		}
	}
	atEnd(c)
	require.NoError(t, r.Stop())
	return path
}

func TestTheLiveCacheStandsBesideItsReplay(t *testing.T) {
	path := recordLogins(t, func(*cache.Cache[int, int]) {})
	const agreed = `100 entries +lru +50\.00 +50\.00\n`
	for _, flags := range [][]string{nil, {"--target", "40%"}, {"--size", "7", "--warmup", "50%"}} {
		out, warnings := succeed(t, append([]string{"simulate", path}, flags...)...)
		assert.Regexp(t, agreed, out)
		assert.Empty(t, warnings)
	}
	out, _ := succeed(t, "simulate", path, "--output", "csv")
	assert.Contains(t, out, "logins.winnow,lru,100,8000,4000,", "the live limit is among the sizes")
	out, _ = succeed(t, "simulate", path, "--output", "json")
	assert.Regexp(t, `"replay_hit_ratio": ?0\.5`, out)
	out, _ = succeed(t, "simulate", path, "--policy", "arc")
	assert.Regexp(t, `100 entries +lru +50\.00 *-?\n`, out)

	copied := filepath.Join(t.TempDir(), "copy.winnow")
	succeed(t, "convert", path, "--save", copied)
	out, _ = succeed(t, "simulate", copied)
	assert.Regexp(t, agreed, out)
}

func TestAReplayThatDiffersFromTheLiveCacheDrawsAWarning(t *testing.T) {
	const warning = "the live cache hit 50.00% but its replay hits 75.00%"
	page, warnings := succeed(t, "simulate", recordLogins(t, func(*cache.Cache[int, int]) {}), "--fill", "always", "--output", "html")
	assert.Contains(t, warnings, warning)
	assert.Contains(t, page, warning)
	assert.Contains(t, page, "Hit ratio of the live cache")

	_, warnings = succeed(t, "simulate", recordLogins(t, func(c *cache.Cache[int, int]) { require.NoError(t, c.Resize(200)) }))
	assert.Contains(t, warnings, "the cache was resized from 100 to 200")
}

func TestAPatternNeedsNoFlagsAfterAnyFormatThatHoldsIt(t *testing.T) {
	for _, name := range []string{"pattern", "pattern.jsonl", "pattern.winnow.zst"} {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, "generate", "one-time-codes", "--capacity", "50", "--save", path)
		out, warnings := succeed(t, "simulate", path, "--policy", "lru", "--size", "5,50")
		assert.Regexp(t, `5 entries +0\.00\n *50 entries +100\.00\n`, out)
		assert.Empty(t, warnings)
	}
	_, warnings := succeed(t, "generate", "sessions", "--capacity", "5", "--to", "keys", "--save", os.DevNull)
	assert.Contains(t, warnings, "which reads are not filled or not counted")
}
