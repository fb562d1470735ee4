package traces

// This file takes a program's lines out of the JSON objects in which Docker and the journal store them.

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/winnow/winnow/traces/internal/logs"
)

// dockerPart is the length at which Docker cuts a line into parts.
const dockerPart = 16 << 10

// envelopeField returns the field that holds the program's line, or "" if the text is no envelope.
func envelopeField(line []byte) string {
	if logs.CheckObject(line) != nil {
		return ""
	}
	switch own := gjson.GetManyBytes(line, "log", "stream", "__CURSOR", "MESSAGE"); {
	case own[0].Type == gjson.String && own[1].Exists():
		return "log"
	case own[2].Exists() && own[3].Exists():
		return "MESSAGE"
	}
	return ""
}

// appendContent appends the line in an envelope, or the text itself if it is none.
func appendContent(to, text []byte, field string) []byte {
	if logs.CheckObject(text) != nil {
		return append(to, text...)
	}
	start := len(to)
	switch content := gjson.GetBytes(text, field); {
	case content.Type == gjson.String:
		to = append(to, content.Str...)
	case content.IsArray(): // the journal's bytes, for a line with colours
		for _, b := range content.Array() {
			to = append(to, byte(b.Uint()))
		}
	default:
		return append(to, text...)
	}
	if isPart := field == "log" && len(to)-start >= dockerPart; isPart || bytes.HasSuffix(to[start:], []byte("\n")) {
		return to
	}
	return append(to, '\n')
}

// withoutEnvelopes also returns the field that it takes the lines from. It leaves the text alone if
// the envelopes themselves hold the key, or suit the user's pattern better.
func (s *source) withoutEnvelopes(text io.Reader) (_ io.Reader, field string) {
	lines := bytes.SplitAfter(s.head, []byte("\n"))
	for _, line := range lines[:min(len(lines), 2)] { // the first may be cut
		if field == "" {
			field = envelopeField(line)
		}
	}
	if field == "" {
		return text, ""
	}
	var head []byte
	for _, line := range lines {
		head = appendContent(head, line, field)
	}
	if s.options.Pattern != "" {
		pattern := regexp.MustCompile(s.options.Pattern) // it was validated
		matches := func(text []byte) int {
			return len(slices.DeleteFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return !pattern.Match(line) }))
		}
		if matches(s.head) > matches(head) {
			return text, ""
		}
	} else if outer, _ := logs.JSON(lines, nil); s.hasKeyAmong(outer.Fields) {
		return text, ""
	}
	return withoutColours(&envelopeFilter{text: bufio.NewReaderSize(text, maxLine), field: field}, head), field
}

func (s *source) hasKeyAmong(fields []string) bool {
	if chosen := s.options.Columns.Key; chosen != "" {
		first, _, _ := strings.Cut(chosen, ",")
		_, err := chosenColumn(fields, first)
		return err == nil && !isDigits([]byte(first))
	}
	r := &rowReader{headers: fields}
	return len(r.named(slices.Concat(roles[keyRole].ranks[0], roles[keyRole].ranks[1], urlNames)...)) > 0
}

type envelopeFilter struct {
	text           *bufio.Reader
	field          string
	buffer, unread []byte
	err            error
}

func (f *envelopeFilter) Read(p []byte) (int, error) {
	for len(f.unread) == 0 {
		if f.err != nil {
			return 0, f.err
		}
		var line []byte
		if line, f.err = f.text.ReadSlice('\n'); errors.Is(f.err, bufio.ErrBufferFull) {
			f.err = nil // it passes through as it is, and is skipped for its length
		}
		f.buffer = appendContent(f.buffer[:0], line, f.field)
		f.unread = f.buffer
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}
