// Package parquet reads a Parquet file as rows of text, so that its columns are found and read as those
// of a CSV file are. It decodes only the columns that are needed, a page at a time.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
)

// Magic starts and ends each file.
const Magic = "PAR1"

// File is an open file.
type File struct {
	// Names has the columns that hold one value for each row. A nested one is named by its path, as in
	// request.uri. The first TopLevel are not nested.
	Names    []string
	TopLevel int
	// Units has the unit of each column that holds lengths of time.
	Units map[string]time.Duration

	file    *parquet.File
	columns []*parquet.Column
}

// Open reads a file's footer.
func Open(data io.ReaderAt, size int64) (f *File, err error) {
	defer catch(&err)
	file, err := parquet.OpenFile(data, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is cut off or damaged: %s", err.Error()) // so that no EOF passes for the end of a trace
	}
	schema, _ := file.Lookup("ARROW:schema")
	f = &File{file: file, Units: durationUnits(schema)}
	for level, top := file.Root().Columns(), true; len(level) > 0; top = false {
		var nested []*parquet.Column
		for _, c := range level {
			if nested = append(nested, c.Columns()...); c.Leaf() && c.MaxRepetitionLevel() == 0 {
				f.Names, f.columns = append(f.Names, strings.Join(c.Path(), ".")), append(f.columns, c)
			}
		}
		if level = nested; top {
			f.TopLevel = len(f.Names)
		}
	}
	if len(f.Names) == 0 {
		return nil, errors.New("the Parquet file has no column with one value for each row")
	}
	return f, nil
}

// catch is needed because the library trusts what a file says of itself.
func catch(err *error) {
	if problem := recover(); problem != nil {
		*err = fmt.Errorf("the Parquet file is damaged: %v", problem)
	}
}

// Len returns the number of rows that the footer gives.
func (f *File) Len() int64 { return f.file.NumRows() }

// Rows reads a file from its start.
type Rows struct {
	groups  []parquet.RowGroup
	left    int64 // rows of the current group
	cursors []*cursor
	cells   [][]byte
}

// Rows leaves empty the cells of the columns that are not needed.
func (f *File) Rows(needed []bool) *Rows {
	r := &Rows{groups: f.file.RowGroups(), cells: make([][]byte, len(f.Names))}
	for i, c := range f.columns {
		if needed[i] {
			r.cursors = append(r.cursors, &cursor{name: f.Names[i], cell: i, column: c})
		}
	}
	return r
}

// Next returns a row that is valid until the next call, or [io.EOF]. A null is an empty cell.
func (r *Rows) Next() (cells [][]byte, err error) {
	defer catch(&err)
	for r.left <= 0 {
		if len(r.groups) == 0 {
			return nil, io.EOF
		}
		for _, c := range r.cursors {
			c.start(r.groups[0])
		}
		r.left, r.groups = r.groups[0].NumRows(), r.groups[1:]
	}
	r.left--
	for _, c := range r.cursors {
		value, err := c.next()
		if err != nil {
			return nil, fmt.Errorf("column %.60q is damaged: %s", c.name, err.Error()) // so that no EOF passes for the file's
		}
		if r.cells[c.cell] = r.cells[c.cell][:0]; !value.IsNull() {
			r.cells[c.cell] = c.spell(r.cells[c.cell], value)
		}
	}
	return r.cells, nil
}

// cursor is a place in one column.
type cursor struct {
	name   string
	cell   int
	column *parquet.Column
	spell  speller

	reader parquet.ColumnChunkValueReader
	unread []parquet.Value
	buffer [128]parquet.Value
}

func (c *cursor) start(group parquet.RowGroup) {
	if c.reader != nil {
		_ = c.reader.Close() // it only hands its buffers back
	}
	c.reader = parquet.NewColumnChunkValueReader(group.ColumnChunks()[c.column.Index()])
	c.spell, c.unread = spellerOf(c.column.Type()), nil
}

func (c *cursor) next() (value parquet.Value, _ error) {
	if len(c.unread) == 0 {
		n, err := c.reader.ReadValues(c.buffer[:])
		if n == 0 {
			return value, err
		}
		c.unread = c.buffer[:n]
	}
	value, c.unread = c.unread[0], c.unread[1:]
	return value, nil
}
