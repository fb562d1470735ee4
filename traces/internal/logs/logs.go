// Package logs cuts the lines of servers' logs into named fields.
//
// Each [Dialect] knows how one kind of log is written, and nothing of what a replay makes of it. Where
// a log does not name its fields, the dialect gives them the usual names: url, method, key, op, size
// and so on. Package traces then treats all logs alike, as tables.
package logs

import "time"

// A Dialect is one way to write a log.
type Dialect struct {
	Name string
	// Fits reports whether a line shows the dialect.
	Fits func(line []byte) bool
	// Open learns a file's fields from its first lines. Where lines name their own fields, it also
	// provides for the given names, which only later lines may have.
	Open func(sample [][]byte, names []string) *Log
}

// Dialects lists the dialects that lines can show. Of two that fit as well, the earlier is the narrower.
var Dialects = []Dialect{
	{"haproxy", fitsHAProxy, openHAProxy},
	{"access", fitsAccess, openAccess},
	{"w3c", fitsW3C, openW3C},
	{"alb", fits(parseALB, albFields), fixed(parseALB, albFields)},
	{"squid", fits(parseSquid, squidFields), fixed(parseSquid, squidFields)},
	{"varnish", fitsVarnish, openVarnish},
	{"redis", fitsRedis, openRedis},
	{"memcached", fitsMemcached, openMemcached},
	{"ibm-cos", fits(parseCOS, cosFields), fixed(parseCOS, cosFields)},
	{"logfmt", fitsLogfmt, openLogfmt},
}

// Detect returns the dialect that most of the first lines fit, if a good part of them do.
func Detect(sample [][]byte) (best Dialect, found bool) {
	const enough = 100
	sample = sample[:min(len(sample), enough)]
	most := len(sample) / 3
	for _, d := range Dialects {
		count := 0
		for _, line := range sample {
			if _, isDirective := w3cFields(line); isDirective && d.Fits(line) {
				return d, true
			}
			if d.Fits(line) {
				count++
			}
		}
		if count > most {
			best, most, found = d, count, true
		}
	}
	return best, found
}

// Log is what one file's first lines show of it.
type Log struct {
	Fields []string
	// DurationUnit is the unit in which the file's writer gives lengths of time, or zero.
	DurationUnit time.Duration
	// Operations says what the field "op" is made from, if the dialect makes one.
	Operations string
	// Notes say how the file is read, and Doubts why the key could be another.
	Notes, Doubts []string
	// LatencyNotes matter only if the user names no latency.
	LatencyNotes []string
	// NewParser returns a parser for the file from its first line on.
	NewParser func(Needs) Parser
}

// Needs lets a parser save work. The zero value asks for every field.
type Needs struct {
	// Fields says which fields will be looked at. The others may be left empty.
	Fields []bool
	// Late is told of each field that is not among [Log.Fields]. Its error is that line's.
	Late func(name string) error
	// Strict refuses a field that appears twice, and text before a line's fields.
	Strict bool
}

func (n Needs) field(i int) bool { return n.Fields == nil || n.Fields[i] }

// A Row has a cell for each of a log's fields.
type Row = [][]byte

// A Parser reads the lines of one file in order. A line may give several rows, or be part of one.
// A row is valid only during the call of emit.
type Parser interface {
	// Parse returns a [NoRequest] for a sound line that is none, and another error for a broken one.
	Parse(line []byte, emit func(Row)) error
	// Finish gives the row that was held back, if there is one.
	Finish(emit func(Row))
}

// NoRequest says in a few words why a sound line is left out.
type NoRequest string

func (n NoRequest) Error() string { return string(n) }

// ByLine is the parser of a log that has one row to a line. It returns nil for a comment.
type ByLine func(line []byte) (Row, error)

// Parse emits the line's row.
func (parse ByLine) Parse(line []byte, emit func(Row)) error {
	row, err := parse(line)
	if row != nil && err == nil {
		emit(row)
	}
	return err
}

// Finish does nothing.
func (ByLine) Finish(func(Row)) {}

// fixed opens a dialect whose fields are always the same.
func fixed(parse func(line []byte, into Row) error, fields []string) func([][]byte, []string) *Log {
	return func([][]byte, []string) *Log {
		return &Log{Fields: fields, NewParser: func(Needs) Parser {
			row := make(Row, len(fields))
			return ByLine(func(line []byte) (Row, error) { return row, parse(line, row) })
		}}
	}
}

func fits(parse func(line []byte, into Row) error, fields []string) func([]byte) bool {
	return func(line []byte) bool { return isSound(parse(line, make(Row, len(fields)))) }
}

func isSound(err error) bool {
	_, leftOut := err.(NoRequest) //nolint:errorlint // it is never wrapped
	return err == nil || leftOut
}
