package command_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	cache "github.com/winnow/winnow"
)

// queries reads 1,000 keys evenly. One in twenty takes 100 ms and the others 1 ms, and one in ten is large.
func queries() string {
	var log strings.Builder
	log.WriteString("key,size,latency_ms\n")
	random := rand.New(rand.NewPCG(1, 1))
	for range 30_000 {
		key, size, latency := random.IntN(1000), 100, 1
		if key%20 == 0 {
			latency = 100
		} else if key%10 == 1 {
			size = 2000
		}
		fmt.Fprintf(&log, "%d,%d,%d\n", key, size, latency)
	}
	return log.String()
}

func number(t *testing.T, line, name string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(column(t, line, name)[0], 64)
	require.NoError(t, err)
	return x
}

func TestMinimizeReachesThePoliciesThatWeigh(t *testing.T) {
	inDir(t, map[string]string{"q.csv": queries()})
	for _, policy := range []string{"gdsf", "winnow"} {
		line := "simulate q.csv --size 100 --policy " + policy
		assert.Less(t, number(t, line+" --minimize time", "missed_seconds"), 0.4*number(t, line, "missed_seconds"), policy)
		line = "simulate q.csv --size 50kB --policy " + policy
		assert.Less(t, number(t, line, "misses"), 0.8*number(t, line+" --minimize bytes", "misses"), policy)
	}
	const published = "simulate q.csv --size 100,50kB --policy w-tinylfu,tinylfu,lru"
	for _, goal := range []string{"bytes", "time"} {
		assert.Equal(t, column(t, published, "hits"), column(t, published+" --minimize "+goal, "hits"))
	}
}

func TestTimeSpentOnMisses(t *testing.T) {
	inDir(t, map[string]string{"q.csv": "key,took\na,250\nb,1500\na,250\nb,1500\n"})
	const line = "simulate q.csv --policy lru --size 1,2 --latency-unit ms"
	assert.Equal(t, []string{"3.5", "1.75"}, column(t, line, "missed_seconds"))
	assert.Equal(t, []string{"3.5", "3.5"}, column(t, line, "requested_seconds"))
	assert.Regexp(t, `Time spent on misses\n.*\n.* 3.50 s\n.* 1.75 s\n`, winnow(t, line))

	got := try(t, "simulate q.csv --minimize time")
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `no load times.*--latency-unit`, got.stderr)
}

func TestTheReplayOfACacheThatWeighsLoadTimesAgreesWithIt(t *testing.T) {
	inDir(t, nil)
	c, err := cache.New(cache.Options[int, []byte]{MaxBytes: 1 << 20, Minimize: cache.LoadTime})
	require.NoError(t, err)
	defer c.Close()
	r, err := c.RecordFile("live.winnow", cache.RecordOptions{})
	require.NoError(t, err)
	random := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		if key := int(math.Pow(5000, random.Float64())); !has(c, key) {
			took := []time.Duration{30, 1, 1, 1, 1}[key%5] * time.Millisecond
			require.NoError(t, c.SetWith(key, make([]byte, 500+key%7*300), cache.EntryOptions{LoadTime: took}))
		}
	}
	require.NoError(t, r.Stop())

	var got struct {
		Results, Live []struct {
			Minimize string
			Hits     float64 `json:"hit_ratio"`
			Missed   float64 `json:"missed_seconds"`
		}
	}
	require.NoError(t, json.Unmarshal([]byte(winnow(t, "simulate live.winnow --policy winnow --size 1MiB --output json")), &got))
	live, replay := got.Live[0], got.Results[0]
	assert.Equal(t, "time", replay.Minimize)
	assert.InDelta(t, live.Hits, replay.Hits, 0.03)
	assert.InEpsilon(t, live.Missed, replay.Missed, 0.15)
}

func TestTheOptionsToPasteWeighAsTheReplayDid(t *testing.T) {
	inDir(t, map[string]string{"q.csv": queries()})
	for _, line := range []string{"simulate q.csv --policy winnow --points 3", "simulate q.csv --policy winnow --target 50%"} {
		out := winnow(t, line+" --minimize bytes")
		assert.Regexp(t, `MaxEntries: .*\n.*cannot weigh bytes.*\n.*--bytes`, out)
		assert.NotContains(t, out, "MissedCost")
		assert.Regexp(t, `MaxBytes: .*\n +Minimize: winnow.MissedCost,`, winnow(t, line+" --minimize bytes --bytes"))
		assert.Regexp(t, `Minimize: winnow.LoadTime, .*EntryOptions.LoadTime`, winnow(t, line+" --minimize time"))
	}
}
