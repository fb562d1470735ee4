package traces

// This file is for HTTP logs that have several lines for one request, such as "started" and "completed".
// The lines that lack the outcome are left out. Where that does not settle it, the user is warned.

import (
	"bytes"
	"slices"

	"github.com/winnow/winnow/traces/internal/logs"
)

const errEarlierLine = logs.NoRequest("not the last line of its request")

// appendKind appends what a message has in common with others of its kind: the words without a number or a path.
// All messages that start with the status, such as "200: OK", are of one kind.
func appendKind(kind, message, status []byte) []byte {
	if len(status) > 0 && bytes.HasPrefix(message, status) {
		return kind
	}
	for word := range bytes.FieldsSeq(message) {
		if !bytes.ContainsAny(word, "0123456789/") {
			kind = append(append(kind, word...), ' ')
		}
	}
	return kind
}

func (r *rowReader) keepOneLinePerRequest(w webColumns) {
	message := r.messageColumn()
	if message == absent || len(r.sample) == 0 {
		return
	}
	r.use(message, w.status)
	var kind []byte
	kindOf := func(cells [][]byte) []byte {
		kind = appendKind(kind[:0], cellAt(cells, message), cellAt(cells, w.status))
		return kind
	}
	for _, outcome := range []int{w.status, r.columns[sizeRole].index} {
		if earlier := r.earlierKinds(outcome, w.status, kindOf); len(earlier) > 0 {
			r.use(outcome)
			isLast := func(cells [][]byte) bool { return len(cellAt(cells, outcome)) > 0 || !earlier[string(kindOf(cells))] }
			r.narrowSample(isLast)
			r.steps = append(r.steps, func(cells [][]byte, _ *row) error {
				if !isLast(cells) {
					return errEarlierLine
				}
				return nil
			})
		}
	}

	var first, firstKind []byte
	warned := false
	r.steps = append(r.steps, func(cells [][]byte, _ *row) error {
		switch text := cellAt(cells, message); {
		case warned || bytes.Equal(text, first) || len(text) == 0:
		case first == nil:
			first, firstKind = slices.Clone(text), slices.Clone(kindOf(cells))
		case !bytes.Equal(kindOf(cells), firstKind):
			warned = true
			r.source.warnf("every GET counts as a read, though their messages differ: %s, %s; "+
				"if one request has several lines, choose one by %s with Options.Where",
				quote(toUTF8(first)), quote(toUTF8(text)), r.describeColumns(message))
		}
		return nil
	})
}

// earlierKinds returns the kinds of line that never have an outcome, and are mostly followed by a line for the same key that has.
// If both have a status, it must be the same, or else they are two requests.
func (r *rowReader) earlierKinds(outcome, status int, kindOf func(cells [][]byte) []byte) map[string]bool {
	type tally struct{ lines, followed, complete int }
	tallies, nextStatus := map[string]tally{}, map[string]string{}
	for _, cells := range slices.Backward(r.sample) {
		kind, key := string(kindOf(cells)), string(cellAt(cells, r.columns[keyRole].index))
		t, own := tallies[kind], string(cellAt(cells, status))
		if t.lines++; len(cellAt(cells, outcome)) > 0 {
			t.complete++
			nextStatus[key] = own
		} else if next, found := nextStatus[key]; found && (own == "" || own == next) {
			t.followed++
		}
		tallies[kind] = t
	}
	earlier := map[string]bool{}
	for kind, t := range tallies {
		if t.complete == 0 && 2*t.followed > t.lines {
			earlier[kind] = true
		}
	}
	return earlier
}
