package traces

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	// noDelimiter is the delimiter of a file with one column.
	noDelimiter = '\n'
	// maxColumns bounds the memory for a line that is nothing but delimiters.
	maxColumns = 1 << 14
)

var (
	errOpenQuote   = errors.New("a quoted cell is never closed")
	errManyColumns = fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
)

// splitter cuts a CSV record into cells. It is used in place of encoding/csv, which has no limit on
// a record's length, allocates for each record, and refuses spaces after a closing quote.
type splitter struct {
	// delimiter ' ' stands for any run of spaces.
	delimiter byte
	// more returns the next line, for a quoted cell that spans lines. It may be nil.
	more func() ([]byte, error)

	cells    [][]byte
	unquoted []byte
}

// split returns the cells, trimmed outside their quotes, and valid until the next call.
func (s *splitter) split(line []byte) ([][]byte, error) {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	quotes := bytes.IndexByte(line, '"') >= 0
	for more := true; more; {
		if len(s.cells) == maxColumns {
			return nil, errManyColumns
		}
		if quotes || s.delimiter == ' ' {
			line = bytes.TrimLeft(line, " ")
		}
		start, quoted := len(s.unquoted), quotes && len(line) > 0 && line[0] == '"'
		if quoted {
			var err error
			if line, err = s.unquote(line[1:]); err != nil {
				return nil, err
			}
		}
		cell := line
		end := bytes.IndexByte(line, s.delimiter)
		if more = end >= 0; more {
			cell, line = line[:end], line[end+1:]
		}
		cell = trim(cell)
		if quoted && len(cell) > 0 {
			return nil, fmt.Errorf("%s follows a closing quote", quote(cell))
		}
		if quotes { // copy every cell, as reading on may overwrite the line
			s.unquoted = append(s.unquoted, cell...)
			cell = s.unquoted[start:]
		}
		s.cells = append(s.cells, cell)
	}
	return s.cells, nil
}

// unquote appends a quoted cell to s.unquoted, and returns what follows its closing quote.
func (s *splitter) unquote(line []byte) ([]byte, error) {
	for {
		text, rest, closed := bytes.Cut(line, []byte{'"'})
		if s.unquoted = append(s.unquoted, text...); len(s.unquoted) > maxLine {
			return nil, fmt.Errorf("%w within the limit of %d MiB", errOpenQuote, maxLine>>20)
		}
		switch {
		case closed && len(rest) > 0 && rest[0] == '"':
			s.unquoted, line = append(s.unquoted, '"'), rest[1:]
		case closed:
			return rest, nil
		case s.more == nil:
			return nil, errOpenQuote
		default:
			var err error
			if line, err = s.more(); errors.Is(err, io.EOF) {
				return nil, errOpenQuote
			} else if err != nil {
				return nil, err
			}
			s.unquoted = append(s.unquoted, '\n')
		}
	}
}

// cellsOf returns the cells of one line without the empty ones at its end, or nil if it is not a
// whole record.
func cellsOf(line []byte, delimiter byte) [][]byte {
	cells, _ := (&splitter{delimiter: delimiter}).split(line)
	return withoutEmptyTail(cells)
}

func withoutEmptyTail(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// withoutQuotes trims a field, and unquotes it if all of it is quoted.
func withoutQuotes(field []byte) []byte {
	field = trim(field)
	if n := len(field); n > 2 && field[0] == '"' && field[n-1] == '"' {
		if inside := field[1 : n-1]; bytes.IndexByte(inside, '"') < 0 {
			return inside
		}
		if cells := cellsOf(field, noDelimiter); len(cells) == 1 {
			return cells[0]
		}
	}
	return field
}
