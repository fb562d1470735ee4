package logs

import (
	"errors"
	"regexp"
	"slices"
)

var errNoMatch = errors.New("the pattern does not match")

// Matching returns the log whose fields are the named groups of a pattern. Groups may share a name,
// in the alternatives for different kinds of line.
func Matching(pattern *regexp.Regexp) *Log {
	var fields []string
	fieldOf := make([]int, len(pattern.SubexpNames()))
	for group, name := range pattern.SubexpNames() {
		if name != "" && !slices.Contains(fields, name) {
			fields = append(fields, name)
		}
		fieldOf[group] = slices.Index(fields, name)
	}
	return &Log{Fields: fields, NewParser: func(Needs) Parser {
		row := make(Row, len(fields))
		return ByLine(func(line []byte) (Row, error) {
			bounds := pattern.FindSubmatchIndex(line)
			if bounds == nil {
				return nil, errNoMatch
			}
			clear(row)
			for group, field := range fieldOf {
				if start := bounds[2*group]; field >= 0 && start >= 0 {
					row[field] = line[start:bounds[2*group+1]]
				}
			}
			return row, nil
		})
	}}
}
