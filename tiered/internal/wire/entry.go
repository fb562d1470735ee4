package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// ErrMalformed is returned for bytes that are not an entry.
var ErrMalformed = errors.New("the entry is malformed")

// unreadable is the token of an entry whose header cannot be parsed. The scripts
// use the same one.
const unreadable = "-"

// Entry is a value, or the fact that the origin has none, as Redis holds it: a
// line of text for the scripts, then fields that only Go reads.
//
//	<epoch> <stamp> <token> <grace> <marks>\n<fields><value>
//
// The first three words are its head, which came with its lease. No field is a
// date: times count back from the key's expiry, so no two clocks are compared.
type Entry struct {
	Grace       time.Duration // how long Redis keeps it past its deadline
	RefreshLead time.Duration // how long before its deadline it is due for a refresh
	LoadTime    time.Duration
	Cost        int64 // as the loader gave it, or 0
	NotFound    bool
	Format      string // the names of the codecs
	Tags        []string
	Value       []byte
}

// Append appends the entry with the given head. It stays valid until one of
// the marks moves.
func (e *Entry) Append(dst []byte, head string, marks []string) []byte {
	dst = append(append(dst, head...), ' ')
	dst = append(strconv.AppendInt(dst, Millis(e.Grace), 10), ' ')
	for _, mark := range marks {
		dst = append(dst, mark...)
	}
	dst = append(dst, '\n')

	var notFound int64
	if e.NotFound {
		notFound = 1
	}
	for _, n := range []int64{notFound, Millis(e.RefreshLead), e.LoadTime.Microseconds(), e.Cost, int64(len(e.Tags))} {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	for _, tag := range e.Tags {
		dst = appendText(dst, tag)
	}
	return append(appendText(dst, e.Format), e.Value...)
}

func appendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// Millis rounds a duration up to what Redis counts in.
func Millis(d time.Duration) int64 { return int64((d + time.Millisecond - 1) / time.Millisecond) }

// Token returns the word of a lease, or of an entry, that tells it from others.
func Token(stored string) string {
	_, rest, _ := strings.Cut(stored, " ")
	_, rest, _ = strings.Cut(rest, " ")
	token, _, _ := strings.Cut(rest, " ")
	if token == "" {
		return unreadable
	}
	return strings.Clone(token) // or it would keep the whole entry alive
}

// Parse reverses Append.
func Parse(stored string) (Entry, error) {
	header, body, _ := strings.Cut(stored, "\n")
	words := strings.SplitN(header, " ", 5)
	if len(words) < 5 {
		return Entry{}, ErrMalformed
	}
	const longest = math.MaxInt64 / 4 / int64(time.Millisecond) // leaves room for sums
	grace, err := strconv.ParseInt(words[3], 10, 64)
	r := reader{rest: []byte(body), failed: err != nil || grace < 0 || grace > longest}
	e := Entry{
		Grace:       time.Duration(grace) * time.Millisecond,
		NotFound:    r.number(1) == 1,
		RefreshLead: time.Duration(r.number(longest)) * time.Millisecond,
		LoadTime:    time.Duration(r.number(longest)) * time.Microsecond,
		Cost:        r.number(math.MaxInt64),
	}
	for range r.number(int64(len(r.rest))) {
		e.Tags = append(e.Tags, r.text())
	}
	if e.Format = r.text(); r.failed {
		return Entry{}, ErrMalformed
	}
	e.Value = r.rest
	return e, nil
}

type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) number(limit int64) int64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > uint64(limit) {
		r.failed = true
		return 0
	}
	r.rest = r.rest[size:]
	return int64(n)
}

func (r *reader) text() string {
	n := r.number(math.MaxInt32)
	if n > int64(len(r.rest)) {
		r.failed = true
		return ""
	}
	text := string(r.rest[:n])
	r.rest = r.rest[n:]
	return text
}
