package logs

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

const (
	// maxBrackets keeps the recursion of the JSON check shallow.
	maxBrackets = 10_000
	// maxDepth is how deep in objects a field is looked for.
	maxDepth = 5
)

// FitsConsoleJSON reports whether a line is a time and a message, and then an object.
func FitsConsoleJSON(line []byte) bool {
	start := bytes.Index(line, []byte(`{"`))
	return start > 0 && isBlank(line[start-1]) && leadingTime.Match(line) && CheckObject(line[start:]) == nil
}

// FitsPrefixedJSON reports whether a line is an object behind a collector's prefix, or a logger's object behind any text.
func FitsPrefixedJSON(line []byte) bool {
	preamble, object := cutPreamble(line)
	if len(preamble) == 0 || CheckObject(object) != nil || fitsLogfmt(preamble) {
		return false
	}
	if rest := withoutCollector(preamble); len(rest) < len(preamble) && (len(rest) == 0 || leadingTime.Match(rest)) {
		return bytes.HasSuffix(bytes.TrimSpace(line), object)
	}
	return slices.ContainsFunc(gjson.GetManyBytes(object, "msg", "message", "level", "severity"), gjson.Result.Exists)
}

func cutPreamble(line []byte) (preamble, object []byte) {
	line = bytes.TrimSpace(line)
	if len(line) == 0 || line[0] == '{' {
		return nil, line
	}
	if start := bytes.Index(line, []byte(`{"`)); start >= 0 {
		return line[:start], line[start:]
	}
	if leadingTime.Match(withoutCollector(line)) || leadingTime.Match(line) {
		return line, []byte("{}")
	}
	return nil, line
}

// CheckObject says why a line is not one JSON object.
func CheckObject(line []byte) error {
	switch line = bytes.TrimSpace(line); {
	case bytes.HasPrefix(line, []byte("[")):
		return errors.New(`expected one JSON object to a line, but found an array; "jq -c '.[]'" converts it`)
	case len(line) > maxBrackets && bytes.Count(line, []byte("["))+bytes.Count(line, []byte("{")) > maxBrackets:
		return fmt.Errorf("the line has more than the limit of %d opening brackets", maxBrackets)
	case !bytes.HasPrefix(line, []byte("{")) || !gjson.ValidBytes(line):
		return fmt.Errorf("%.60q is not a whole JSON object; each line must hold one", line)
	}
	return nil
}

// JSON opens a file with an object on each line. A nested field is named by its path, as in
// request.uri. The first topLevel fields are not nested.
func JSON(sample [][]byte, later []string) (log *Log, topLevel int) {
	var names, nested nameList
	walker := objectWalker{enters: func([]byte) bool { return true }}
	walker.visit = func(path, _ []byte) error {
		if walker.depth == 0 {
			names.add(string(path))
		} else {
			nested.add(string(path))
		}
		return nil
	}
	for _, line := range sample {
		_ = walker.line(line) // a broken line is reported when it is read
	}
	topLevel = len(names)
	for _, name := range slices.Concat(later, nested) {
		names.add(name)
	}
	return &Log{Fields: names, DurationUnit: loggerUnit(sample), NewParser: func(needs Needs) Parser {
		return newJSONParser(names, needs)
	}}, topLevel
}

func newJSONParser(names []string, needs Needs) Parser {
	c := newCells(names, needs)
	var paths []string
	for i, name := range names {
		if needs.field(i) && strings.Contains(name, ".") {
			paths = append(paths, name)
		}
	}
	walker := &objectWalker{strict: needs.Strict, visit: c.set}
	walker.enters = func(object []byte) bool {
		return needs.Fields == nil || slices.ContainsFunc(paths, func(path string) bool {
			return len(path) > len(object) && path[len(object)] == '.' && strings.EqualFold(path[:len(object)], string(object))
		})
	}
	return ByLine(func(line []byte) (Row, error) {
		c.reset()
		return c.row, walker.line(line)
	})
}

// objectWalker visits the fields of a line. A null is an empty value.
type objectWalker struct {
	visit  func(path, value []byte) error
	enters func(path []byte) bool
	strict bool

	path  []byte
	depth int
}

func (w *objectWalker) line(line []byte) error {
	var preamble []byte
	if !w.strict {
		preamble, line = cutPreamble(line)
	}
	if err := CheckObject(line); err != nil {
		return err
	}
	if err := eachInPreamble(preamble, w.visit); err != nil {
		return err
	}
	return w.object(bytes.TrimSpace(line), nil)
}

// object walks text that is known to be valid. gjson's own walk would copy the line, and convert each
// number, which takes longer than all else that is done with the line.
func (w *objectWalker) object(text, prefix []byte) error {
	for text = skipPunctuation(text[1:]); text[0] != '}'; text = skipPunctuation(text) {
		var name, value []byte
		name, text = cutValue(text)
		text = skipPunctuation(text)
		isObject := text[0] == '{'
		value, text = cutValue(text)
		if len(prefix) > 0 {
			w.path = append(prefix, name...) //nolint:gocritic // it keeps the room for the next line
			name = w.path
		}
		if err := w.visit(name, value); err != nil {
			return err
		}
		if isObject && w.depth < maxDepth && w.enters(name) {
			w.path = append(append(w.path[:0], name...), '.')
			w.depth++
			err := w.object(value, w.path)
			if w.depth--; err != nil {
				return err
			}
		}
	}
	return nil
}

func skipPunctuation(text []byte) []byte {
	for text[0] <= ' ' || text[0] == ',' || text[0] == ':' {
		text = text[1:]
	}
	return text
}

// cutValue returns a string without its quotes and escapes, nothing for a null, and any other value as it is written.
func cutValue(text []byte) (value, rest []byte) {
	end := 0
	switch text[0] {
	case '"':
		end = closingQuote(text) + 1
		if bytes.IndexByte(text[:end], '\\') >= 0 {
			return []byte(gjson.ParseBytes(text[:end]).Str), text[end:]
		}
		return text[1 : end-1], text[end:]
	case 'n':
		return nil, text[len("null"):]
	case '{', '[':
		for depth := 0; depth > 0 || end == 0; end++ {
			switch text[end] {
			case '"':
				end += closingQuote(text[end:])
			case '{', '[':
				depth++
			case '}', ']':
				depth--
			}
		}
	default:
		for text[end] > ' ' && text[end] != ',' && text[end] != '}' {
			end++
		}
	}
	return text[:end], text[end:]
}

// zapPreamble finds the level between tabs, as zap writes it for a console.
var zapPreamble = regexp.MustCompile(`(?i)\d\S*\t(debug|info|warn|error)\t`)

// loggerUnit knows Go's two usual loggers by their own fields. By default slog writes a Duration as
// nanoseconds, and zap, which Caddy uses, as seconds.
func loggerUnit(sample [][]byte) time.Duration {
	for _, line := range sample {
		preamble, object := cutPreamble(line)
		if CheckObject(object) != nil {
			continue
		}
		if zapPreamble.Match(preamble) {
			return time.Second
		}
		own := gjson.GetManyBytes(object, "msg", "level", "time", "ts")
		switch level := own[1].Str; {
		case !own[0].Exists() || level == "":
		case level == strings.ToUpper(level) && own[2].Type == gjson.String:
			return time.Nanosecond
		case level == strings.ToLower(level) && own[3].Type == gjson.Number:
			return time.Second
		}
	}
	return 0
}
