package traces_test

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

var extremes = []request{
	{Key: math.MaxUint64, Size: math.MaxUint32, Op: traces.Set, Time: math.MaxInt64, TTL: math.MaxInt64},
	{Op: traces.Delete, Time: -math.MaxInt64},
	{Key: 1<<53 + 1, Size: 1, Time: 1250 * time.Millisecond, TTL: 1},
	{Key: 7, Time: 45000*time.Second + 123456*time.Microsecond},
}

func TestLosslessFormats(t *testing.T) {
	for _, format := range []string{"winnow", "csv", "jsonl"} {
		for _, want := range [][]request{extremes, extremes[2:3], extremes[3:]} {
			data, lost := write(t, format, everyField, want)
			assert.Empty(t, lost)
			_, got := mustRead(t, data, options{})
			assert.Equal(t, want, got, format)
		}
	}
}

func TestEveryWritableFormatKeepsTheKeys(t *testing.T) {
	for _, format := range traces.WritableFormats() {
		want := gets(5, 6, 7, 7, 0, 1, math.MaxUint32)
		if format != "cache2k" {
			want = append(want, gets(math.MaxUint64-1, math.MaxUint64, 0)...)
		}
		data, lost := write(t, format, traces.Info{}, want)
		assert.Empty(t, lost, format)
		_, got := mustRead(t, data, options{Format: format})
		for i := range got {
			got[i].Size = 0
		}
		assert.Equal(t, want, got, format)
	}
}

func TestWrittenText(t *testing.T) {
	requests := []request{{Key: 1, Size: 2, Op: traces.Set, Time: 1050 * time.Millisecond, TTL: time.Minute}, {Key: 2}, {Key: 1 << 60}}
	for format, want := range map[string]string{
		"csv": "key,size,time_s,op,ttl_s\n1,2,1.05,set,60\n2,0,0,get,0\n1152921504606846976,0,0,get,0\n",
		"jsonl": `{"key":1,"size":2,"time_s":1.05,"op":"set","ttl_s":60}` + "\n" +
			`{"key":2,"size":0,"time_s":0,"op":"get","ttl_s":0}` + "\n" +
			`{"key":"1152921504606846976","size":0,"time_s":0,"op":"get","ttl_s":0}` + "\n",
		"arc": "1 2 0 0\n1152921504606846976 1 0 1\n",
		"lrb": "1 1 2\n0 2 0\n0 1152921504606846976 0\n",
	} {
		got, _ := write(t, format, everyField, requests)
		assert.Equal(t, want, got)
	}
}

func TestWriterReportsLosses(t *testing.T) {
	const ops = "operations (sets and deletes become gets)"
	sampled := everyField
	sampled.SampleRate = 0.5
	requests := []request{{Key: 1, Size: 2, Op: traces.Set, Time: time.Millisecond, TTL: time.Second}}
	for format, want := range map[string][]string{
		"keys":           {"sizes", "times", ops, "TTLs", "the sample rate"},
		"oracle-general": {"fractions of a second", ops, "TTLs", "the sample rate"},
		"csv":            {"the sample rate"},
		"winnow":         nil,
	} {
		_, lost := write(t, format, sampled, requests)
		assert.Equal(t, want, lost, format)
	}

	_, lost := write(t, "csv", traces.Info{Sizes: true, Times: true, Writes: true}, requests)
	assert.Equal(t, []string{"TTLs"}, lost, "a field that was not announced")
	_, lost = write(t, "keys", everyField, gets(1))
	assert.Empty(t, lost, "fields that are all zero")

	data, _ := write(t, "winnow", sampled, requests)
	r, _ := mustRead(t, data, options{})
	assert.Equal(t, 0.5, r.Info().SampleRate)
}

func TestWriterErrors(t *testing.T) {
	_, err := traces.NewWriter(io.Discard, "vscsi", everyField)
	require.ErrorContains(t, err, `cannot write the format "vscsi"; choose from keys, csv`)

	spool := t.TempDir()
	t.Setenv("TMPDIR", spool)
	for format, bad := range map[string]request{
		"cache2k": {Key: 1 << 32}, "oracle-general": {Time: -time.Second}, "csv": {TTL: -1}, "jsonl": {Op: 3},
	} {
		w, err := traces.NewWriter(io.Discard, format, everyField)
		require.NoError(t, err)
		assert.ErrorContains(t, w.Write([]request{{}, bad}), "writing request 2 as "+format)
		assert.Error(t, w.Close())
	}
	left, err := os.ReadDir(spool)
	require.NoError(t, err)
	assert.Empty(t, left)

	closed, err := os.Create(filepath.Join(t.TempDir(), "closed"))
	require.NoError(t, err)
	require.NoError(t, closed.Close())
	for _, format := range traces.WritableFormats() {
		w, err := traces.NewWriter(closed, format, everyField)
		require.NoError(t, err)
		require.NoError(t, w.Write(gets(1)))
		assert.ErrorIs(t, w.Close(), os.ErrClosed, format)
		assert.ErrorContains(t, w.Write(gets(1)), "already closed")
	}
}
