package report

import (
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// Table is rows of cells. For people, the first column names the row.
type Table struct {
	Title string
	// Note explains the table, in HTML.
	Note    string
	Columns []string
	Rows    [][]Cell
}

// Cell is a value, with a form for people and one for programs. The zero Cell has no value.
type Cell struct {
	shown string
	kind  kind
	exact string
	best  bool
}

type kind uint8

const (
	missing kind = iota
	text
	literal // a number or a truth value, written the same in CSV and JSON
)

// Text is a string.
func Text(s string) Cell { return Cell{shown: s, kind: text, exact: s} }

// Int is a whole number, which people see in groups of three digits.
func Int(n int64) Cell {
	return Cell{shown: humanize.Comma(n), kind: literal, exact: strconv.FormatInt(n, 10)}
}

// Bool is a truth value.
func Bool(b bool) Cell {
	shown := "no"
	if b {
		shown = "yes"
	}
	return Cell{shown: shown, kind: literal, exact: strconv.FormatBool(b)}
}

// Float is a number that people see with the given decimals, and programs with up to nine.
func Float(x float64, decimals int) Cell {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return Cell{}
	}
	return Cell{
		shown: strconv.FormatFloat(rounded(x, decimals), 'f', decimals, 64),
		kind:  literal,
		exact: strconv.FormatFloat(rounded(x, 9), 'f', -1, 64),
	}
}

// Percent is a ratio, which people see multiplied by 100.
func Percent(ratio float64, decimals int) Cell {
	return Float(ratio, 0).ShownAs(Float(100*ratio, decimals).shown)
}

// Duration is a number of seconds, which people see with a unit that suits it.
func Duration(seconds float64) Cell {
	value, unit := inTimeUnit(seconds)
	decimals := 2
	if value >= 100 {
		decimals = 1
	}
	return Float(seconds, 0).ShownAs(Float(value, decimals).shown + unit)
}

const hoursFrom = 36_000 // seconds

// inTimeUnit goes up to hours, as "7.3 days" of work that ran in parallel would mislead.
func inTimeUnit(seconds float64) (float64, string) {
	switch {
	case seconds >= hoursFrom:
		return seconds / 3600, " h"
	case seconds >= 1 || seconds == 0:
		return seconds, " s"
	case seconds >= 1e-3:
		return seconds * 1e3, " ms"
	default:
		return seconds * 1e6, " µs"
	}
}

func rounded(x float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	if x = math.Round(x*scale) / scale; x == 0 {
		return 0 // and not -0
	}
	return x
}

// ShownAs changes what people see.
func (c Cell) ShownAs(s string) Cell {
	c.shown = s
	return c
}

// Best marks the cell as the one to notice, in HTML.
func (c Cell) Best() Cell {
	c.best = true
	return c
}

// String returns what people see.
func (c Cell) String() string {
	if c.kind == missing {
		return "-"
	}
	return Printable(c.shown)
}

// Fitted returns the table, or its transpose if it is too wide for a terminal and that is narrower.
// The transpose's first column is headed by across, which says what the other columns are now.
func (t Table) Fitted(across string) Table {
	flipped := Table{Title: t.Title, Note: t.Note, Columns: []string{across}}
	for _, row := range t.Rows {
		flipped.Columns = append(flipped.Columns, row[0].shown)
	}
	for i, name := range t.Columns[1:] {
		cells := []Cell{Text(name)}
		for _, row := range t.Rows {
			cells = append(cells, row[i+1])
		}
		flipped.Rows = append(flipped.Rows, cells)
	}
	if width := t.width(); width > terminalWidth && flipped.width() < width {
		return flipped
	}
	return t
}

// isText reports whether a column holds only strings, and so is aligned to the left.
func (t Table) isText(column int) bool {
	for _, row := range t.Rows {
		if row[column].kind != text {
			return false
		}
	}
	return true
}
