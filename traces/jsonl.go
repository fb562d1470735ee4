package traces

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	// maxFields bounds the field names that are remembered, in case data is used as names.
	maxFields = 1024
	// maxNesting keeps the recursion of the JSON check shallow.
	maxNesting = 10_000
)

// objectReader reads JSON Lines as a table whose headers are the field names in the first lines.
type objectReader struct {
	headers []string
	chosen  [roleCount]string
	rows    *rowParser
	// columnOf gives the index in headers of each name seen, or absent.
	columnOf map[string]int
	cells    [][]byte
}

func looksLikeJSON(line []byte) bool {
	rest := bytes.TrimLeft(line, "[ \t")
	if rest, ok := bytes.CutPrefix(rest, []byte("{")); ok {
		rest = trim(rest)
		return len(rest) == 0 || rest[0] == '"'
	}
	return len(rest) == 0
}

func openJSONLines(s *source) (decodeFunc, error) {
	s.skipTitle(captionLines(s.lines.sample))
	sample := s.lines.sample
	if err := checkObject(sample[0].text); err != nil {
		return nil, s.lines.errorAt(sample[0].number, err)
	}
	o := &objectReader{chosen: s.options.Columns.byRole(), columnOf: map[string]int{}}
	for _, line := range sample {
		_ = eachField(line.text, func(name string, _ gjson.Result) error { // a bad line is reported when it is read
			o.addHeader(name)
			return nil
		})
	}
	// A field that the user names may be one that only later lines have.
	for _, choice := range o.chosen[keyRole+1:] {
		if choice != "" && choice != "-" && !s.lines.whole && !isDigits([]byte(choice)) {
			o.addHeader(choice)
		}
	}
	columns, err := findColumns(o.headers, s.options.Columns)
	if err != nil {
		return nil, s.lines.errorAt(sample[0].number, err)
	}
	columns[countRole].index, columns[keySizeRole].index = absent, absent

	var rows []row
	for _, line := range sample {
		o.cells = make([][]byte, len(o.headers))
		if o.split(line.text) == nil {
			rows = append(rows, pick(o.cells, &columns))
		}
	}
	s.dropFalseOp(&columns, o.headers, rows)
	if o.rows, err = s.newRowParser(columns, o.headers, rows, '.'); err != nil {
		return nil, err
	}
	o.rows.mark, o.rows.latencyMark = '.', '.' // JSON has no locale
	return s.lines.decoder(o.parse), nil
}

func (o *objectReader) addHeader(name string) {
	if _, seen := o.columnOf[name]; seen || len(o.columnOf) >= maxFields {
		return
	}
	if o.columnOf[name] = o.headerLike(name); o.columnOf[name] == absent {
		o.columnOf[name] = len(o.headers)
		o.headers = append(o.headers, name)
	}
}

func (o *objectReader) headerLike(name string) int {
	return slices.IndexFunc(o.headers, func(header string) bool { return strings.EqualFold(header, name) })
}

func (o *objectReader) parse(line []byte, out *run) error {
	if err := o.split(line); err != nil {
		return err
	}
	picked := pick(o.cells, &o.rows.columns)
	if len(picked[keyRole]) == 0 {
		return fmt.Errorf("the key, field %q, is missing or empty", o.headers[o.rows.columns[keyRole].index])
	}
	return o.rows.parse(&picked, out)
}

// split fills o.cells. A null is an empty cell.
func (o *objectReader) split(line []byte) error {
	for i := range o.cells {
		o.cells[i] = o.cells[i][:0]
	}
	return eachField(line, func(name string, value gjson.Result) error {
		i, seen := o.columnOf[name]
		if !seen {
			if i = o.headerLike(name); i == absent {
				if err := o.checkNewField(name); err != nil {
					return err
				}
			}
			if len(o.columnOf) < maxFields && len(name) <= maxTitleLength {
				o.columnOf[strings.Clone(name)] = i
			}
		}
		switch {
		case i == absent, value.Type == gjson.Null:
		case len(o.cells[i]) > 0:
			return fmt.Errorf("field %s appears twice", quote([]byte(name)))
		case value.Type == gjson.String:
			o.cells[i] = append(o.cells[i], value.Str...)
		default:
			o.cells[i] = append(o.cells[i], value.Raw...)
		}
		return nil
	})
}

// checkNewField refuses a field that matters but came too late for [Reader.Info] to announce it.
func (o *objectReader) checkNewField(name string) error {
	for r := sizeRole; r <= ttlRole && o.rows != nil; r++ {
		if rank, _ := r.match(name); rank == 0 && o.chosen[r] == "" && !o.rows.has(r) {
			return fmt.Errorf("field %s is not in the first lines; name it as the %v column", quote([]byte(name)), r)
		}
	}
	return nil
}

func checkObject(line []byte) error {
	line = trim(line)
	switch {
	case line[0] == '[':
		return errors.New(`expected one JSON object to a line, but found an array; "jq -c '.[]'" converts it`)
	case len(line) > maxNesting && bytes.Count(line, []byte("["))+bytes.Count(line, []byte("{")) > maxNesting:
		return fmt.Errorf("the line has more than the limit of %d opening brackets", maxNesting)
	case line[0] != '{' || !gjson.ValidBytes(line):
		return fmt.Errorf("%s is not a whole JSON object; each line must hold one", quote(line))
	}
	return nil
}

func eachField(line []byte, visit func(name string, value gjson.Result) error) error {
	err := checkObject(line)
	if err == nil {
		gjson.ParseBytes(trim(line)).ForEach(func(name, value gjson.Result) bool {
			err = visit(name.Str, value)
			return err == nil
		})
	}
	return err
}
