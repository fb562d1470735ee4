package command_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	cache "github.com/winnow/winnow"
)

func TestTheReportOpensWithAdvice(t *testing.T) {
	// A loop over 100 slow keys, with a new and quick key after each.
	log := []string{"key,latency_ms"}
	for i := range 10_000 {
		log = append(log, fmt.Sprint(i%100, ",100"), fmt.Sprint(100+i, ",1"))
	}
	inDir(t, map[string]string{"q.csv": strings.Join(log, "\n"), "scan.txt": "1\n2\n3\n4\n5\n6\n7\n8\n"})
	_, out, _ := strings.Cut(winnow(t, "simulate q.csv --policy lru"), "\n\n")
	out, _, _ = strings.Cut(out, "Hit ratio, %")
	assert.Equal(t, `More memory buys little past 240 entries, where lru has a hit ratio of 49.50%.
At 11,000 entries it has a hit ratio of 49.50%.
Halving it to 120 entries would raise misses by 98.0%, and raise origin time by
4950.0%. Doubling it to 480 entries would leave misses the same, and leave
origin time the same.

winnow.Options[K, V]{
    MaxEntries: 240,
    Policy: winnow.LRU,
}

Around 240 entries, with lru
       size  hit ratio, %  misses  origin time
120 entries          0.00  20,000     1010.0 s
240 entries         49.50  10,100      20.00 s
480 entries         49.50  10,100      20.00 s

`, out)

	assert.Contains(t, winnow(t, "simulate q.csv --policy winnow --minimize time"), "Minimize: winnow.LoadTime,")
	assert.Contains(t, winnow(t, "simulate q.csv --policy arc,lru --target 40%"), "MaxEntries: 200,")
	assert.NotContains(t, winnow(t, "simulate q.csv --policy arc"), "winnow.Options")
	assert.Contains(t, winnow(t, "simulate scan.txt"), "A cache buys little at any size tried")
}

func TestARecordingIsShownInTheUnitOfItsLimit(t *testing.T) {
	for _, test := range []struct {
		options             cache.Options[int, []byte]
		limit, double, code string
	}{
		{cache.Options[int, []byte]{MaxEntries: 100}, "100 entries", "200 entries", `MaxEntries: \d+`},
		{cache.Options[int, []byte]{MaxEntries: 100, Minimize: cache.MissedCost}, "100 entries", "200 entries", `MaxEntries: \d+,\n}`},
		{cache.Options[int, []byte]{MaxCost: 300, Cost: func(int, []byte) int64 { return 3 }}, "300 cost", "600 cost", `MaxCost: [\d_]+,\n +Cost:`},
		{cache.Options[int, []byte]{MaxBytes: 128 << 10, Minimize: cache.LoadTime}, "128KiB", "256KiB", `MaxBytes: \d+ << 10,\n +Minimize: winnow.LoadTime`},
	} {
		path := filepath.Join(t.TempDir(), "live.winnow")
		c, err := cache.New(test.options)
		require.NoError(t, err)
		r, err := c.RecordFile(path, cache.RecordOptions{})
		require.NoError(t, err)
		for i := range 5000 {
			if key := i * i % 601; !has(c, key) {
				require.NoError(t, c.SetWith(key, make([]byte, 1000), cache.EntryOptions{LoadTime: time.Millisecond}))
			}
		}
		require.NoError(t, r.Stop())
		require.NoError(t, c.Close())

		out, _ := succeed(t, "simulate", path, "--policy", "winnow")
		assert.Regexp(t, test.code, out)
		out = strings.ReplaceAll(out, "\n", " ")
		assert.Contains(t, out, "At the present limit of "+test.limit)
		assert.Contains(t, out, "Doubling it to "+test.double+" would cut misses")
		assert.Contains(t, out, "(limit) "+test.limit)
		page, _ := succeed(t, "simulate", path, "--policy", "winnow", "--output", "html")
		assert.Contains(t, page, ">present limit</text>")
		assert.Contains(t, page, "Hit ratio over time at "+test.limit)
	}
}

func has(c *cache.Cache[int, []byte], key int) bool {
	_, ok := c.Get(key)
	return ok
}

func TestAWarmUpCanBeATime(t *testing.T) {
	inDir(t, nil)
	for _, length := range []string{"2s", "1500ms", "0.00002d"} {
		assert.Equal(t, []string{"6"}, column(t, "simulate t.csv --policy lru --size 3 --warmup "+length, "requests"), length)
	}
}

func TestASmallFirstResponseIsNotTakenInSilence(t *testing.T) {
	for _, first := range []string{"206 2", "302 150", "304 0"} {
		var log strings.Builder
		for i := range 210 {
			response := "200 1000000"
			if i < 10 {
				response = first
			}
			fmt.Fprintf(&log, "1.1.1.1 - - [23/Apr/2025:14:00:00 +0000] \"GET /a%d HTTP/1.1\" %s\n", i%10, response)
		}
		inDir(t, map[string]string{"a.log": log.String()})
		const line = "simulate a.log --policy lru "
		for _, flags := range []string{"--size 2MB", "--bytes", "--bytes --target 90%"} {
			assert.Regexp(t, `200 of 210 reads.*--where status=200`, try(t, line+flags).stderr, first)
			assert.NotContains(t, try(t, line+flags+" --where status=200").stderr, "under half", first)
		}
		assert.Equal(t, []string{"0"}, column(t, line+"--size 2MB --where status=200", "hits"))
		assert.Contains(t, winnow(t, line+"--bytes --where status=200"), "MaxBytes: 9800 << 10,")
	}
}
