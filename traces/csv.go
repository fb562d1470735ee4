package traces

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// table reads the rows of a CSV file.
type table struct {
	layout
	splitter splitter
	lines    *lineReader
	rows     *rowParser
	// needed is the fewest cells that a row may have: some programs leave off empty ones at the end.
	needed int
	// noteTotal is told of a row that looks like a spreadsheet's totals.
	noteTotal func()
}

func openCSV(s *source) (decodeFunc, error) { return openTable(s, false) }

func openMeta(s *source) (decodeFunc, error) { return openTable(s, true) }

// isMeta reports whether the headers are those of Meta's key-value traces.
func isMeta(headers []string) bool {
	columns, err := findColumns(headers, Columns{})
	return err == nil && columns[countRole].index != absent && columns[opRole].index != absent
}

func openTable(s *source, meta bool) (decodeFunc, error) {
	sample := s.lines.sample
	t := &table{lines: s.lines}
	t.noteTotal = s.warnOnce("line %d starts with \"Total\", but counts as a request; remove it if it is a sum")
	var found bool
	if t.layout, found = findHeader(sample, s.options.Columns.Key); !found {
		t.layout = guessLayout(sample)
	}
	t.splitter = splitter{delimiter: t.delimiter, more: s.lines.next}

	chosen := s.options.Columns
	if !t.hasHeader && len(t.headers) == 1 && chosen.Key == "" {
		chosen.Key = "1"
	}
	columns, err := findColumns(t.headers, chosen)
	if err == nil && meta && columns[countRole].index == absent {
		err = fmt.Errorf(`the meta format needs a column "op_count", which is not among %s`, listColumns(t.headers))
	}
	if err != nil {
		return nil, s.lines.errorAt(sample[t.first].number, err)
	}
	if !meta {
		columns[countRole].index, columns[keySizeRole].index = absent, absent
	}
	for r, c := range columns {
		if role(r) != ttlRole && role(r) != latencyRole {
			t.needed = max(t.needed, c.index+1)
		}
	}

	s.skipTitle(t.first)
	if t.hasHeader {
		s.lines.skipSample(1)
	}
	var rows []row
	for _, line := range s.lines.sample {
		if cells := cellsOf(line.text, t.delimiter); len(cells) > 0 {
			rows = append(rows, pick(cells, &columns))
		}
	}
	s.dropFalseOp(&columns, t.headers, rows)
	usualMark := decimalMark('.')
	if t.delimiter == ';' {
		usualMark = 0 // semicolons are the delimiter of locales with a decimal comma, but not only of those
	}
	t.rows, err = s.newRowParser(columns, t.headers, rows, usualMark)
	return s.lines.decoder(t.parse), err
}

func pick(cells [][]byte, columns *[roleCount]column) (picked row) {
	for r, c := range columns {
		if c.index != absent && c.index < len(cells) {
			picked[r] = cells[c.index]
			if role(r) != keyRole {
				picked[r] = trim(picked[r])
			}
		}
	}
	return picked
}

func (t *table) parse(line []byte, out *run) error {
	cells, err := t.splitter.split(line)
	if err != nil {
		return err
	}
	filled := withoutEmptyTail(cells)
	if len(filled) == 0 || t.repeatsHeader(filled) {
		out.count = 0
		return nil
	}
	short := len(cells) < t.needed || len(cells) < len(t.headers) && t.lines.unterminated
	if short || len(filled) > len(t.headers) {
		return fmt.Errorf("expected %d cells, but found %d", len(t.headers), len(cells))
	}
	if len(cells[0]) == len("total") && bytes.EqualFold(cells[0], []byte("total")) {
		t.noteTotal()
	}
	picked := pick(cells, &t.rows.columns)
	return t.rows.parse(&picked, out)
}

// repeatsHeader recognizes the headers inside files that were joined with cat. In a file of one
// column, such a line could as well be a key.
func (t *table) repeatsHeader(cells [][]byte) bool {
	return t.hasHeader && len(cells) > 1 && slices.EqualFunc(cells, t.headers, func(cell []byte, header string) bool {
		return len(cell) == len(header) && strings.EqualFold(string(cell), header)
	})
}

// looksLikeRow reports whether a line has several fields, so that all of it is unlikely to be a key.
func looksLikeRow(line []byte) bool {
	for _, delimiter := range []byte{',', ';', '\t'} {
		if bytes.IndexByte(line, delimiter) >= 0 {
			cells, err := (&splitter{delimiter: delimiter}).split(bytes.Trim(line, " ,;\t"))
			if len(cells) > 1 || err != nil && !bytes.Equal(withoutQuotes(line), trim(line)) {
				return true
			}
		}
	}
	words := bytes.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '|' })
	return len(words) > 1 && numberOrTime.Match(words[0]) || len(words) > 2 && isDigits(words[len(words)-1])
}

// numberOrTime is how a line of a log starts.
var numberOrTime = regexp.MustCompile(`^\[?\d[-+.:/\dTZ]*\]?$`)
