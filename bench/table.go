package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// table is a Markdown table with a column for each cache.
type table struct {
	caption string
	caches  []string
	rows    [][]string
}

func newTable(caption string, caches []string) *table {
	return &table{caption: caption, caches: caches}
}

// row adds a row. A cell lists its figures, each printed with format, and is
// blank if one is missing. A row of blanks is left out.
func (t *table) row(label, format string, figures func(cache string) []float64) {
	cells := mapTo(t.caches, func(cache string) string {
		values := figures(cache)
		if slices.ContainsFunc(values, math.IsNaN) {
			return ""
		}
		return strings.Join(mapTo(values, func(v float64) string { return fmt.Sprintf(format, v) }), ", ")
	})
	if slices.Max(cells) != "" {
		t.rows = append(t.rows, append([]string{label}, cells...))
	}
}

// rowOfOne is row with one figure to a cell.
func (t *table) rowOfOne(label, format string, figure func(cache string) float64) {
	t.row(label, format, func(cache string) []float64 { return []float64{figure(cache)} })
}

// print writes the table, padded to be read in a terminal too, if it has rows.
func (t *table) print(out io.Writer) {
	if len(t.rows) == 0 {
		return
	}
	header := append([]string{"workload"}, t.caches...)
	widths, rule := make([]int, len(header)), make([]string, len(header))
	for i := range header {
		widths[i] = len(header[i])
		for _, row := range t.rows {
			widths[i] = max(widths[i], len(row[i]))
		}
		rule[i] = strings.Repeat("-", widths[i]-1) + ":"
	}
	rule[0] = strings.Repeat("-", widths[0])

	fmt.Fprintf(out, "\n%s\n\n", t.caption)
	for _, row := range append([][]string{header, rule}, t.rows...) {
		fmt.Fprintf(out, "| %-*s |", widths[0], row[0])
		for i := 1; i < len(row); i++ {
			fmt.Fprintf(out, " %*s |", widths[i], row[i])
		}
		fmt.Fprintln(out)
	}
}
