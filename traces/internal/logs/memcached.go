package logs

// This file reads the output of memcached's "watch fetchers mutations deletions".
//
// Two of the server's habits would spoil a replay. It looks a key up before it stores it, and logs
// that as an item_get, so every write would bring a read with it. And it prints the microseconds of
// a time without leading zeros, so that 5.3400 is 5.0034.

import (
	"bytes"
	"errors"
	"strconv"
	"time"
)

var (
	memcachedFields = []string{"time_us", "op", "key", "size", "ttl_s", "status", "cmd", "cfd"}

	errNotMemcached = errors.New(`not the fields "ts gid type" of memcached`)
)

const (
	memcachedTime = iota
	memcachedOp
	memcachedKey
	memcachedSize
	memcachedTTL
	memcachedStatus
	memcachedCommand
	memcachedConnection
)

func fitsMemcached(line []byte) bool {
	time, rest := cutWord(line)
	id, rest := cutWord(rest)
	return bytes.HasPrefix(time, []byte("ts=")) && bytes.HasPrefix(id, []byte("gid=")) && bytes.HasPrefix(rest, []byte(" type="))
}

func openMemcached(sample [][]byte, _ []string) *Log {
	trial := newMemcached(false)
	for _, line := range sample {
		time, _ := cutWord(line)
		_, fraction, _ := bytes.Cut(time, []byte("."))
		trial.unpadded = trial.unpadded || len(fraction) == microDigits
	}
	for _, line := range sample {
		_ = trial.Parse(line, func(Row) {})
	}
	log := &Log{Fields: memcachedFields, NewParser: func(Needs) Parser {
		m := newMemcached(trial.unpadded)
		m.ownLookups = trial.ownLookups
		return m
	}}
	log.Operations = "item_get is a read, item_store a write, and deleted a delete"
	if trial.ownLookups > 0 {
		log.Notes = append(log.Notes, "an item_get just before an item_store of its key is the server's own lookup, and no read")
	}
	return log
}

const microDigits = 6

type memcached struct {
	pairs pairReader
	// unpadded is false for a log whose times were rounded by another program.
	unpadded bool
	// ownLookups is the number of stores that followed a lookup of their key at once, less those that did not.
	ownLookups int

	current, held memcachedEvent
}

type memcachedEvent struct {
	row    Row
	kind   []byte
	micros int64
}

func newMemcached(unpadded bool) *memcached {
	m := &memcached{unpadded: unpadded}
	m.current.row, m.held.row = make(Row, len(memcachedFields)), make(Row, len(memcachedFields))
	return m
}

func (m *memcached) Parse(line []byte, emit func(Row)) error {
	if string(bytes.TrimSpace(line)) == "OK" {
		return nil
	}
	if err := m.read(line); err != nil {
		return err
	}
	row, kind := m.current.row, string(m.current.kind)
	if (kind == "item_store" || kind == "deleted") && m.followsOwnLookup() {
		m.held.kind = m.held.kind[:0]
	}
	m.Finish(emit)
	op := opSet
	switch ttl := row[memcachedTTL]; {
	case kind == "item_get":
		row[memcachedOp] = append(row[memcachedOp], opGet...)
		m.current, m.held = m.held, m.current
		return nil
	case kind == "deleted":
		op = opDelete
	case kind != "item_store":
		return NoRequest(m.current.kind)
	case string(row[memcachedStatus]) != "stored":
		return NoRequest("item_store that stored nothing")
	case bytes.HasPrefix(ttl, []byte("-")) && string(ttl) != "-1", len(ttl) == len("4294967295") && ttl[0] == '4':
		// The deadline has passed. Its distance is negative, and is printed without a sign.
		op, row[memcachedTTL] = opDelete, ttl[:0]
	}
	row[memcachedOp] = append(row[memcachedOp], op...)
	emit(row)
	return nil
}

// followsOwnLookup tells the server's lookup from a client's miss by the time between, which is too
// short for an answer to be sent and acted on. The server may be held up, so the file's majority decides.
func (m *memcached) followsOwnLookup() bool {
	const atOnce = 20 * time.Microsecond
	now, before := m.current.row, m.held.row
	follows := len(m.held.kind) > 0 && bytes.Equal(now[memcachedKey], before[memcachedKey]) &&
		(len(now[memcachedConnection]) == 0 || bytes.Equal(now[memcachedConnection], before[memcachedConnection]))
	if gap := m.current.micros - m.held.micros; !follows || gap >= atOnce.Microseconds() {
		m.ownLookups--
	} else if gap > 0 { // equal times may come from a coarse clock
		m.ownLookups++
	}
	return follows && m.ownLookups > 0
}

func (m *memcached) read(line []byte) error {
	e := &m.current
	for i := range e.row {
		e.row[i] = e.row[i][:0]
	}
	if !fitsMemcached(line) {
		return errNotMemcached
	}
	return m.pairs.each(line, func(name, value []byte) error {
		field := memcachedKey
		switch string(name) {
		case "ts":
			return m.readTime(value)
		case "type":
			e.kind = append(e.kind[:0], value...)
			return nil
		case "key":
		case "size":
			field = memcachedSize
		case "ttl":
			field = memcachedTTL
		case "status":
			field = memcachedStatus
		case "cmd":
			field = memcachedCommand
		case "cfd":
			field = memcachedConnection
		default:
			return nil
		}
		e.row[field] = append(e.row[field][:0], value...)
		return nil
	})
}

func (m *memcached) readTime(text []byte) error {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	seconds, err := strconv.ParseUint(string(whole), 10, 32)
	micros, _ := strconv.ParseInt(string(fraction[:min(len(fraction), microDigits)]), 10, 32)
	if err != nil {
		return errNotMemcached
	}
	for n := len(fraction); n < microDigits && !m.unpadded; n++ {
		micros *= 10
	}
	e := &m.current
	e.micros = int64(seconds)*1e6 + micros
	e.row[memcachedTime] = strconv.AppendInt(e.row[memcachedTime][:0], e.micros, 10)
	return nil
}

func (m *memcached) Finish(emit func(Row)) {
	if len(m.held.kind) > 0 {
		emit(m.held.row)
	}
	m.held.kind = m.held.kind[:0]
}
