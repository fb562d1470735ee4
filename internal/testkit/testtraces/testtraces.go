// Package testtraces gives tests and benchmarks the public traces, and the figures expected on them.
//
// The traces are not part of the repository. files.csv has the source, credit and checksum of each,
// and rows/ has the sizes at which they are replayed, with other caches' results. The files are looked
// for in the directory named by WINNOW_TRACES, by default ../shared/traces; a relative path starts at
// the repository's root. Without them a test is skipped, or fails if CI is "true".
package testtraces

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

// Path returns the path of a public trace, whose checksum it has verified.
func Path(tb testing.TB, file string) string {
	tb.Helper()
	path, err := Locate(file)
	if errors.Is(err, fs.ErrNotExist) && os.Getenv("CI") != "true" {
		tb.Skip(err)
	}
	require.NoError(tb, err)
	return path
}

// Open opens a public trace until the test ends.
func Open(tb testing.TB, file, format string) *traces.Reader {
	tb.Helper()
	r, err := traces.Open([]string{Path(tb, file)}, traces.Options{Format: format})
	require.NoError(tb, err)
	tb.Cleanup(func() { r.Close() })
	return r
}

// Keys returns the key of each request in a public trace.
func Keys(tb testing.TB, file, format string) []uint64 {
	tb.Helper()
	return ReadKeys(tb, Open(tb, file, format))
}

// ReadKeys returns the key of each remaining request.
func ReadKeys(tb testing.TB, r *traces.Reader) []uint64 {
	tb.Helper()
	var keys []uint64
	each(tb, r, func(request traces.Request) { keys = append(keys, request.Key) })
	return keys
}

func each(tb testing.TB, r *traces.Reader, visit func(traces.Request)) {
	tb.Helper()
	batch := make([]traces.Request, 4096)
	for {
		n, err := r.Read(batch)
		if errors.Is(err, io.EOF) {
			return
		}
		require.NoError(tb, err)
		for _, request := range batch[:n] {
			visit(request)
		}
	}
}
