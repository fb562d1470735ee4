package testtraces

import (
	"bytes"
	"embed"
	"encoding/csv"
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

//go:embed files.csv rows
var tables embed.FS

// table returns an embedded file's records, with its header first.
func table(file string) [][]string {
	text, err := tables.ReadFile(file)
	if err != nil {
		panic(err)
	}
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		panic(fmt.Errorf("%s: %w", file, err))
	}
	return records
}

// LibCacheSimMisses returns what libCacheSim's own tests expect on cloudPhysicsIO, with a header first.
func LibCacheSimMisses() [][]string { return table("rows/libcachesim-misses.csv") }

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

// SuiteRows returns the rows of the classic public traces, whether or not their files are there.
func SuiteRows() []Row { return readRows("rows/suite.csv") }

// ServiceRows returns the rows of the traces from services, whether or not their files are there.
func ServiceRows() []Row { return readRows("rows/services.csv") }

// Suite is [SuiteRows] for a test that needs every file.
func Suite(tb testing.TB) []Row {
	tb.Helper()
	return withFiles(tb, SuiteRows())
}

// Services is [ServiceRows] for a test that needs every file.
func Services(tb testing.TB) []Row {
	tb.Helper()
	return withFiles(tb, ServiceRows())
}

// Shapes returns the rows of the generated workloads.
func Shapes(testing.TB) []Row { return readRows("rows/shapes.csv") }

func withFiles(tb testing.TB, rows []Row) []Row {
	tb.Helper()
	for _, row := range rows {
		Path(tb, row.Name)
	}
	return rows
}

func readRows(file string) []Row {
	records := table(file)
	rows := make([]Row, len(records)-1)
	for i := range rows {
		row := &rows[i]
		row.HitRatio = map[string]float64{}
		counts := map[string]*int{
			"requests": &row.Requests, "size": &row.Size, "keys": &row.DistinctKeys,
			"lru_hits": &row.LRUHits, "opt_hits": &row.OptHits,
		}
		for j, cell := range records[i+1] {
			var err error
			switch column := records[0][j]; {
			case column == "file" || column == "name":
				row.Name = cell
			case column == "format":
				row.Format = cell
			case counts[column] != nil:
				*counts[column], err = strconv.Atoi(cell)
			default:
				row.HitRatio[column], err = strconv.ParseFloat(cell, 64)
			}
			if err != nil {
				panic(fmt.Errorf("%s:%d: %w", file, i+2, err))
			}
		}
	}
	return rows
}
