package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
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
	t.textRow(label, func(cache string) []string {
		return mapTo(figures(cache), func(v float64) string { return estimate{v, math.NaN()}.text(format, noRival) })
	})
}

// textRow is row for figures that are already printed.
func (t *table) textRow(label string, figures func(cache string) []string) {
	cells := mapTo(t.caches, func(cache string) string {
		texts := figures(cache)
		if slices.Contains(texts, "") {
			return ""
		}
		return strings.Join(texts, ", ")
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
// A column of blanks is left out.
func (t *table) print(out io.Writer) {
	if len(t.rows) == 0 {
		return
	}
	lines := make([]string, 2+len(t.rows))
	for i, heading := range append([]string{"workload"}, t.caches...) {
		cells := mapTo(t.rows, func(row []string) string { return row[i] })
		if slices.Max(cells) == "" {
			continue
		}
		width := max(len(heading), slices.Max(mapTo(cells, utf8.RuneCountInString)))
		format, rule := "| %*s ", strings.Repeat("-", width-1)+":"
		if i == 0 {
			format, rule = "| %-*s ", strings.Repeat("-", width)
		}
		for j, cell := range append([]string{heading, rule}, cells...) {
			lines[j] += fmt.Sprintf(format, width, cell)
		}
	}
	body := strings.Join(lines, "|\n") + "|\n"
	fmt.Fprintf(out, "\n%s\n\n%s", t.caption, body)
	if strings.Contains(body, tooClose) {
		fmt.Fprintf(out, "\n%s\n", tooCloseNote)
	}
}

// parseTables reads back what print wrote.
func parseTables(text string) (tables []*table) {
	for block := range strings.SplitSeq(text, "\n\n") {
		if !strings.HasPrefix(block, "|") {
			continue
		}
		rows := mapTo(strings.Split(strings.TrimSpace(block), "\n"), func(line string) []string {
			return mapTo(strings.Split(strings.Trim(line, "|"), "|"), strings.TrimSpace)
		})
		tables = append(tables, &table{caches: rows[0][1:], rows: rows[2:]})
	}
	return tables
}

// cell is blank if there is no such row or column.
func (t *table) cell(label, cache string) string {
	row := slices.IndexFunc(t.rows, func(row []string) bool { return row[0] == label })
	column := slices.Index(t.caches, cache)
	if row < 0 || column < 0 {
		return ""
	}
	return t.rows[row][1+column]
}
