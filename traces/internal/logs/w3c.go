package logs

// This file reads the W3C extended format of IIS and CloudFront. A "#Fields:" line names the columns
// of the lines below it, and may come again with other names.

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
)

var errNoDirective = errors.New(`no "#Fields:" line comes before it`)

func w3cFields(line []byte) (names [][]byte, ok bool) {
	list, ok := bytes.CutPrefix(skipBlanks(line), []byte("#Fields:"))
	if !ok || bytes.ContainsAny(list, ",;") {
		return nil, false
	}
	return bytes.Fields(list), true
}

func fitsW3C(line []byte) bool {
	_, ok := w3cFields(line)
	return ok
}

func openW3C(sample [][]byte, _ []string) *Log {
	var names nameList
	var isIIS bool
	for _, line := range sample {
		fields, _ := w3cFields(line)
		for _, field := range fields {
			names.add(string(field))
		}
		isIIS = isIIS || bytes.HasPrefix(line, []byte("#Software:")) &&
			(bytes.Contains(line, []byte("Microsoft")) || bytes.Contains(line, []byte("IIS")))
	}
	log := &Log{Fields: names, NewParser: func(needs Needs) Parser {
		return ByLine((&w3c{cells: newCells(names, needs), row: make(Row, len(names))}).parse)
	}}
	// The standard gives time-taken in seconds, but IIS writes milliseconds.
	if isIIS {
		log.DurationUnit = time.Millisecond
	} else if slices.Contains(names, "x-edge-location") {
		log.DurationUnit = time.Second
	}
	return log
}

type w3c struct {
	cells *cells
	row   Row
	// fields gives the field of each column, or -1. The last that is needed is column needed-1.
	fields []int
	needed int
}

func (w *w3c) parse(line []byte) (Row, error) {
	if line = bytes.TrimSpace(line); bytes.HasPrefix(line, []byte("#")) {
		return nil, w.directive(line)
	}
	if w.fields == nil {
		return nil, errNoDirective
	}
	tabs, count := bytes.IndexByte(line, '\t') >= 0, 0
	for ; len(line) > 0 && count < w.needed; count++ {
		var cell []byte
		if tabs {
			cell, line, _ = bytes.Cut(line, []byte("\t"))
		} else {
			cell, line = cutField(line)
		}
		if field := w.fields[count]; field >= 0 {
			w.row[field] = cell
		}
	}
	// Where a line ends early, its last cell may be cut too.
	if count < len(w.fields) && len(line) == 0 {
		return nil, fmt.Errorf("expected %d fields, but found %d", len(w.fields), count)
	}
	return w.row, nil
}

func (w *w3c) directive(line []byte) error {
	names, ok := w3cFields(line)
	if !ok {
		return nil
	}
	clear(w.row)
	w.fields, w.needed = nil, 0
	for column, name := range names {
		field, err := w.cells.find(name)
		if err != nil {
			return err
		}
		if w.fields = append(w.fields, field); field >= 0 {
			w.needed = column + 1
		}
	}
	return nil
}
