package traces_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"

	"github.com/winnow/winnow/internal/observe/recording"
	"github.com/winnow/winnow/traces"
)

func compress(t testing.TB, compression, data string) string {
	var out bytes.Buffer
	var w io.WriteCloser
	var err error
	switch compression {
	case "gzip":
		w = gzip.NewWriter(&out)
	case "zstd":
		w, err = zstd.NewWriter(&out)
	case "xz":
		w, err = xz.NewWriter(&out)
	}
	require.NoError(t, err)
	_, err = io.WriteString(w, data)
	require.NoError(t, errors.Join(err, w.Close()))
	return out.String()
}

func TestCompression(t *testing.T) {
	bzip2, err := os.ReadFile("testdata/keys.bz2")
	require.NoError(t, err)
	archives := map[string]string{"bzip2": string(bzip2)}
	for _, compression := range []string{"gzip", "zstd", "xz"} {
		archives[compression] = compress(t, compression, "1\n2\n3\n")
	}
	for compression, archive := range archives {
		t.Run(compression, func(t *testing.T) {
			_, got := mustRead(t, archive+archive, options{})
			assert.Equal(t, gets(1, 2, 3, 1, 2, 3), got)
			_, got = mustRead(t, compress(t, "gzip", archive), options{})
			assert.Equal(t, gets(1, 2, 3), got)

			for length := 3; length < len(archive); length++ {
				_, _, err := read(archive[:length], options{})
				assert.ErrorContains(t, err, "t: byte ", "cut to %d of %d bytes", length, len(archive))
				assert.ErrorContains(t, err, compression, "cut to %d of %d bytes", length, len(archive))
			}
		})
	}
}

func TestArchiveCutFarFromItsStart(t *testing.T) {
	var text strings.Builder
	for i := range uint32(80_000) {
		fmt.Fprintln(&text, i*2654435761)
	}
	binary, _ := write(t, "corda", traces.Info{}, gets(make([]uint64, 50_000)...))
	for _, compression := range []string{"gzip", "zstd", "xz"} {
		archive := compress(t, compression, text.String())
		_, _, err := read(archive[:len(archive)*3/4], options{})
		assert.Regexp(t, `^t:\d{5}: the `+compression+` archive is cut off$`, err)

		archive = compress(t, compression, binary)
		_, _, err = read(archive[:len(archive)-2], options{Format: "corda"})
		assert.Regexp(t, `^t: record \d+ at byte \d+: the `+compression+` archive is cut off$`, err)
	}
}

// endless never runs out, so a reader passes only by stopping at its limit.
type endless string

func (e endless) Read(p []byte) (int, error) {
	return copy(p, strings.Repeat(string(e), len(p)/len(e)+1)), nil
}

func TestLineLimits(t *testing.T) {
	key := strings.Repeat("k", 1<<20)
	for _, data := range []string{
		key + "\r\n7\r\n" + key,
		"key,note\r\n" + key + ",x\r\n7," + key + "\r\n\"" + key + "\",x",
		`{"key":"` + key + "\"}\r\n{\"key\":7}\r\n" + `{"key":"` + key + `"}`,
	} {
		_, got := mustRead(t, data, options{})
		assert.Equal(t, gets(hash(key), 7, hash(key)), got)
	}

	_, got := mustRead(t, strings.Repeat(key, 4)+"\r\n", options{})
	assert.Len(t, got, 1)
	_, _, err := read(strings.Repeat(key, 4)+"k\n", options{})
	assert.EqualError(t, err, "t:1: the line is longer than the limit of 4 MiB")

	for _, c := range []struct{ start, repeated, want string }{
		{"", "k", "t:1: the line is longer than the limit of 4 MiB"},
		{"1\n2\n", "k", "t:3: the line is longer than the limit of 4 MiB"},
		{"key,size\n\"", "text\n", "t:2: a quoted cell is never closed within the limit of 4 MiB"},
		{"key,size\n" + strings.Repeat(",", 20_000), "\n", "t:2: the row has more than the limit of 16384 columns"},
		{`{"key":` + strings.Repeat("[", 20_000), "\n", "t:1: the line has more than the limit of 10000 opening brackets"},
	} {
		r, err := traces.NewReader(io.MultiReader(strings.NewReader(c.start), endless(c.repeated)), "t", options{})
		if err == nil {
			_, err = drain(r)
		}
		assert.EqualError(t, err, c.want)
	}
}

func TestSlowAndFailingStreams(t *testing.T) {
	r, err := traces.NewReader(iotest.OneByteReader(strings.NewReader("key,size\na,1\n")), "t", options{})
	require.NoError(t, err)
	got, err := drain(r)
	require.NoError(t, err)
	assert.Equal(t, []request{{Key: hash("a"), Size: 1}}, got)

	failing := io.MultiReader(strings.NewReader(strings.Repeat("10\n", 50_000)+"1"), iotest.ErrReader(os.ErrPermission))
	r, err = traces.NewReader(failing, "t", options{})
	require.NoError(t, err)
	got, err = drain(r)
	assert.ErrorIs(t, err, os.ErrPermission)
	assert.ErrorContains(t, err, "t:50001:")
	assert.Len(t, got, 50_000, "the stump of the last line is no request")
	_, again := r.Read(make([]request, 1))
	assert.Equal(t, err, again)
}

func TestReadingDoesNotAllocate(t *testing.T) {
	for format, line := range map[string]string{
		"keys": "user:1\n", "arc": "1 3 0 0\n", "lrb": "1 2 3\n", "twitter": "1,k,2,3,4,get,0\n", "spc": "0,1,512,r,0.5\n",
		"csv": "\"a\",10,1.5,get\n", "corda": "\x00",
	} {
		header := map[string]string{"csv": "key,size,time,op\n"}[format]
		r, err := traces.NewReader(strings.NewReader(header+strings.Repeat(line, 200_000)), "t", options{Format: format})
		require.NoError(t, err)
		batch := make([]request, 1000)
		assert.Zero(t, testing.AllocsPerRun(20, func() { _, err = r.Read(batch) }), format)
		assert.NoError(t, err)
	}
}

func TestSeveralFiles(t *testing.T) {
	dir := t.TempDir()
	file := func(name, data string) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte(data), 0o600))
		return path
	}
	first := file("first", compress(t, "gzip", "key,time\n1,10\n2,20"))
	later := file("later", `{"key":3,"time":25,"op":"set"}`)
	restarted := file("restarted", "key,time\n4,0\n5,1\n")

	r, err := traces.Open([]string{first, later, restarted}, options{})
	require.NoError(t, err)
	assert.Equal(t, traces.Info{Name: "first+later+restarted", Format: "csv", Times: true, Writes: true, SampleRate: 1}, r.Info())
	got, err := drain(r)
	require.NoError(t, err)
	assert.Equal(t, []request{
		{Key: 1, Time: 10 * time.Second}, {Key: 2, Time: 20 * time.Second}, {Key: 3, Op: traces.Set, Time: 25 * time.Second},
		{Key: 4, Time: 25 * time.Second}, {Key: 5, Time: 26 * time.Second},
	}, got)
	done, total := r.Progress()
	assert.Positive(t, total)
	assert.Equal(t, total, done)
	require.NoError(t, r.Close())
	_, err = r.Read(got)
	assert.ErrorIs(t, err, os.ErrClosed)

	for want, paths := range map[string][]string{
		"only one of them has times": {first, file("untimed", "1\n")},
		"empty: byte 0":              {first, file("empty", "")},
		"missing":                    {first, filepath.Join(dir, "missing")},
		"is a directory":             {dir},
		"only once":                  {"-", "-"},
		"no trace file":              nil,
	} {
		_, err := traces.Open(paths, options{})
		assert.ErrorContains(t, err, want)
	}

	stdin, err := os.Open(later)
	require.NoError(t, err)
	defer stdin.Close()
	defer func(original *os.File) { os.Stdin = original }(os.Stdin)
	os.Stdin = stdin
	r, err = traces.Open([]string{"-", restarted}, options{})
	require.NoError(t, err)
	defer r.Close()
	got, err = drain(r)
	require.NoError(t, err)
	assert.Len(t, got, 3)
	assert.Equal(t, "stdin+restarted", r.Info().Name)
}

func TestRecording(t *testing.T) {
	var file bytes.Buffer
	e, err := recording.NewEncoder(&file, recording.Header{Fields: recording.Sizes | recording.Writes, SampleRate: 0.25})
	require.NoError(t, err)
	for _, r := range []recording.Record{
		{Key: 1, Missed: true}, {Key: 2, Missed: true}, {Key: 1, Op: recording.Set, Size: 30}, {Key: 1, Op: recording.Delete},
	} {
		require.NoError(t, e.Append(r))
	}
	want := []request{{Key: 1, Size: 30}, {Key: 2}, {Key: 1, Op: traces.Set, Size: 30}, {Key: 1, Op: traces.Delete}}

	require.NoError(t, e.Flush())
	r, got := mustRead(t, file.String(), options{})
	assert.Equal(t, want, got)
	assert.Equal(t, traces.Info{Name: "t", Format: "winnow", Sizes: true, Writes: true, SampleRate: 0.25}, r.Info())
	assert.Equal(t, []string{"t: the recording has no end mark: it is still running, or was interrupted"}, r.Warnings())

	e.Drop(3)
	require.NoError(t, e.Close())
	r, got = mustRead(t, file.String(), options{})
	assert.Equal(t, want, got)
	assert.Equal(t, []string{"t: the recorder dropped 3 requests and kept 4"}, r.Warnings())

	_, _, err = read(file.String()[:52], options{})
	assert.EqualError(t, err, "t: byte 47: the file is cut off inside a block")
	_, _, err = read(file.String(), options{Format: "corda"})
	assert.ErrorContains(t, err, "has the winnow format")
}
