package traces_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

func TestLatencyIsFound(t *testing.T) {
	want := []request{{Key: 1, LoadTime: 1500 * time.Microsecond}, {Key: 2}, {Key: 3, LoadTime: 90 * time.Second}}
	for data, o := range map[string]options{
		"key,latency_ms\n1,1.5\n2,-\n3,90000\n":                                                 {},
		"key;Load time (ms)\n1;1,5\n2\n3;90.000\n":                                              {},
		"key,duration\n1,1.5 ms\n2,0\n3,1m30s\n":                                                {},
		"key,latency\n1,1500\n2,-1\n3,90000000\n":                                               {LatencyUnit: time.Microsecond},
		"key,db_s,latency_s\n1,.0015,9\n2,,9\n3,90,9\n":                                         {Columns: columns{Latency: "db_s"}},
		`{"key":1,"latency_s":1.5e-3}` + "\n" + `{"key":2}` + "\n" + `{"key":3,"latency_s":90}`: {},
	} {
		r, got := mustRead(t, data, o)
		assert.Equal(t, want, got, data)
		assert.True(t, r.Info().LoadTimes, data)
		assert.Empty(t, r.Warnings(), data)
	}
}

func TestDoubtfulLatencyIsLeftOut(t *testing.T) {
	for data, warning := range map[string]string{
		"key,latency\n1,12\n":                  `column "latency" is left out: latency "12" has no unit; set the latency unit`,
		"key,latency\n1,0.2\n":                 "has no unit",
		"key,latency_ms\n1,high\n":             `latency "high" is not a number`,
		"key,elapsed_ms,duration_ms\n1,12,3\n": `could as well be "duration_ms"`,
	} {
		r, got := mustRead(t, data, options{})
		assert.Equal(t, gets(1), got, data)
		assert.False(t, r.Info().LoadTimes, data)
		assert.Contains(t, strings.Join(r.Warnings(), "\n"), warning)
	}
}

func TestOnlyANamedLatencyIsStrict(t *testing.T) {
	const data = "key,latency_ms\n1,2\n2,timeout\n"
	r, got := mustRead(t, data, options{})
	assert.Equal(t, []request{{Key: 1, LoadTime: 2 * time.Millisecond}, {Key: 2}}, got)
	assert.Equal(t, []string{"t: the latency in line 3 cannot be read; that and any like it count as unknown"}, r.Warnings())

	_, _, err := read(data, options{Columns: columns{Latency: "2"}})
	require.ErrorContains(t, err, `t:3: latency "timeout" is not a number`)
	_, _, err = read("key,db\n1,2\n", options{Columns: columns{Latency: "db"}})
	require.ErrorContains(t, err, "set the latency unit")
}

func TestWritersKeepLoadTimes(t *testing.T) {
	info := traces.Info{Sizes: true, LoadTimes: true, Live: traces.LiveCache{Policy: "winnow", Limit: 9, ByCost: true, InBytes: true, Minimize: "time"}}
	want := []request{{Key: 1, Size: 1}, {Key: 2, Size: 1, LoadTime: 1250 * time.Millisecond}, {Key: 3, Size: 1, LoadTime: 1}}
	for _, format := range []string{"winnow", "csv", "jsonl"} {
		data, lost := write(t, format, info, want)
		assert.Empty(t, lost)
		r, got := mustRead(t, data, options{})
		assert.Equal(t, want, got, format)
		if format == "winnow" {
			assert.Equal(t, info.Live, r.Info().Live)
		}
	}
	_, lost := write(t, "lrb", info, want)
	assert.Equal(t, []string{"load times"}, lost)
}
