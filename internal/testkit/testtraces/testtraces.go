// Package testtraces gives tests the public traces and the figures expected on them.
//
// The traces are not part of the repository. They are looked for in the directory named by
// WINNOW_TRACES, by default ../shared/traces; a relative path starts at the repository's root.
// Without them a test is skipped, or fails if CI is "true".
package testtraces

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

// Path returns the path of a file among the public traces.
func Path(tb testing.TB, file string) string {
	tb.Helper()
	dir := cmp.Or(os.Getenv("WINNOW_TRACES"), filepath.Join("..", "shared", "traces"))
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(repositoryRoot(tb), dir)
	}
	path := filepath.Join(dir, file)
	if _, err := os.Stat(path); err != nil {
		giveUp := tb.Skipf
		if os.Getenv("CI") == "true" {
			giveUp = tb.Fatalf
		}
		giveUp("%v: set WINNOW_TRACES to the directory of public traces; docs/traces.md says where to get them", err)
	}
	return path
}

// repositoryRoot also works from the modules that are nested in the repository.
func repositoryRoot(tb testing.TB) string {
	tb.Helper()
	start, err := os.Getwd()
	require.NoError(tb, err)
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "internal", "testkit")); err == nil {
			return dir
		}
	}
	return start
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

// Row is a workload at one cache size, with the figures expected of it.
type Row struct {
	// Name is a file's path among the traces, or a shape's. Format is "shape" for the latter.
	Name, Format string
	// Size is the cache's capacity in entries.
	Requests, Size int
	// DistinctKeys, LRUHits and OptHits are exact. They are zero for a shape.
	DistinctKeys, LRUHits, OptHits int
	// HitRatio is in percent, by column: "lru", "otter", "caffeine" and so on.
	HitRatio map[string]float64
}

// String names the row, for a subtest.
func (r Row) String() string { return r.Name + "@" + strconv.Itoa(r.Size) }

// Keys reads or generates the row's workload. Rows of one trace are adjacent, so a caller can keep
// the keys until Name changes.
func (r Row) Keys(tb testing.TB) []uint64 {
	tb.Helper()
	if r.Format != "shape" {
		return Keys(tb, r.Name, r.Format)
	}
	shape, err := traces.Shape(r.Name, r.Size, 1)
	require.NoError(tb, err)
	return ReadKeys(tb, shape)
}

// Suite returns the rows of suite.csv, which are real traces.
func Suite(tb testing.TB) []Row {
	tb.Helper()
	return readRows(tb, "suite.csv")
}

// Shapes returns the rows of shapes.csv, which are generated.
func Shapes(tb testing.TB) []Row {
	tb.Helper()
	return readRows(tb, "shapes.csv")
}

// Services returns the rows of services/services.csv, which are real traces from services.
func Services(tb testing.TB) []Row {
	tb.Helper()
	return readRows(tb, filepath.Join("services", "services.csv"))
}

func readRows(tb testing.TB, file string) []Row {
	tb.Helper()
	f, err := os.Open(Path(tb, file))
	require.NoError(tb, err)
	defer f.Close()
	table, err := csv.NewReader(f).ReadAll()
	require.NoError(tb, err)
	require.Greater(tb, len(table), 1, "%s has no rows", file)

	rows := make([]Row, len(table)-1)
	for i := range rows {
		row := &rows[i]
		row.HitRatio = map[string]float64{}
		counts := map[string]*int{
			"requests": &row.Requests, "size": &row.Size, "keys": &row.DistinctKeys,
			"lru_hits": &row.LRUHits, "opt_hits": &row.OptHits,
		}
		for j, cell := range table[i+1] {
			switch column := table[0][j]; {
			case column == "file":
				row.Name = filepath.Join(filepath.Dir(file), cell)
			case column == "name":
				row.Name = cell
			case column == "format":
				row.Format = cell
			case counts[column] != nil:
				*counts[column], err = strconv.Atoi(cell)
			default:
				row.HitRatio[column], err = strconv.ParseFloat(cell, 64)
			}
			require.NoError(tb, err, "%s:%d", file, i+2)
		}
	}
	return rows
}
