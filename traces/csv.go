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
	rows     *rowReader
	// needed is the fewest cells that a row may have: some programs leave off empty ones at the end.
	needed int
	// noteTotal is told of a row that looks like a spreadsheet's totals.
	noteTotal func()
}

func openCSV(s *source) (decodeFunc, error) { return openTable(s, false) }

func openMeta(s *source) (decodeFunc, error) { return openTable(s, true) }

func openTable(s *source, meta bool) (decodeFunc, error) {
	t := &table{lines: s.lines}
	t.noteTotal = s.warnOnce("line %d starts with \"Total\", but counts as a request; remove it if it is a sum")
	var found bool
	if t.layout, found = findHeader(s.lines.sample, s.options.Columns.Key); !found {
		t.layout = guessLayout(s.lines.sample)
	}
	t.splitter = splitter{delimiter: t.delimiter, more: s.lines.next}

	firstLine := s.lines.sample[t.first].number
	s.skipTitle(t.first)
	if t.hasHeader {
		s.lines.skipSample(1)
	}
	var sample [][][]byte
	for _, line := range s.lines.sample {
		if cells := cellsOf(line.text, t.delimiter); len(cells) > 0 {
			sample = append(sample, cells)
		}
	}
	var err error
	if t.rows, err = s.newRowReader(t.headers, sample); err == nil {
		err = t.findColumns(s.options.Columns, meta)
	}
	if err != nil {
		return nil, s.lines.errorAt(firstLine, err)
	}
	for r, c := range t.rows.columns {
		if role(r) != ttlRole && role(r) != latencyRole {
			t.needed = max(t.needed, c.index+1)
		}
	}
	usualMark := decimalMark('.')
	if t.delimiter == ';' {
		usualMark = 0 // semicolons are the delimiter of locales with a decimal comma, but not only of those
	}
	return s.lines.decoder(t.parse), t.rows.start(usualMark)
}

func (t *table) findColumns(chosen Columns, meta bool) error {
	if !t.hasHeader && len(t.headers) == 1 && chosen.Key == "" {
		chosen.Key = "1"
	}
	switch {
	case meta:
		return t.rows.findMetaColumns(chosen)
	case t.rows.isWebLog():
		return t.rows.findLogColumns(0)
	}
	err := t.rows.findTraceColumns(chosen, len(t.headers))
	t.rows.dropMetaColumns()
	return err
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
	return t.rows.read(cells, out)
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
	return len(words) > 1 && (numberOrTime.Match(words[0]) || timeInLine.Match(line) || requestInLine.Match(line)) ||
		len(words) > 2 && isDigits(words[len(words)-1])
}

// timeInLine is a time of day or a Unix time, anywhere in a line of a log.
var timeInLine = regexp.MustCompile(`(^|[ T\[])\d\d:\d\d:\d\d\b.* |(^|[ |])1\d{9}(\.\d+|\d{3})?[ |]`)

// numberOrTime is how a line of a log starts.
var numberOrTime = regexp.MustCompile(`^\[?\d[-+.:/\dTZ]*\]?$`)

// requestInLine is an HTTP request among the other fields of a log.
var requestInLine = regexp.MustCompile(` "[A-Z]{3,7} \S+ HTTP/[\d.]+" `)
