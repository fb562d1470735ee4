package logs

// This file reads the output of Redis's MONITOR:
//
//	1700000000.200000 [0 127.0.0.1:5000] "SET" "a" "v" "EX" "300"
//
// Redis evicts whole keys, so a hash or a list is one object, whichever of its parts a command names.

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

const (
	redisTime = iota
	redisDB
	redisClient
	redisCommand
	redisOp
	redisKey
	redisSize
	redisTTL
	redisKeyspace
)

// Keyspace is the field that sets equal keys apart, where it is not empty.
const Keyspace = "redis_keyspace"

// maxDatabases bounds the memory for counting flushes.
const maxDatabases = 1024

var (
	redisFields = []string{"time", "db", "client", "command", "op", "key", "size", "ttl_ms", Keyspace}

	errNotMonitor = errors.New(`not like 1700000000.2 [0 client] "GET" "key"`)
	errArguments  = errors.New("the command lacks an argument")
)

func fitsRedis(line []byte) bool {
	return (&redis{row: make(Row, len(redisFields))}).cut(line) == nil
}

func openRedis([][]byte, []string) *Log {
	return &Log{
		Fields:     redisFields,
		Operations: "by the command, for each of its keys: GET and MGET read, SET and EXPIRE write, DEL deletes, and so on",
		Notes:      []string{"a hash, list or set is one object, and a size is that of the key and the value"},
		NewParser: func(Needs) Parser {
			return &redis{row: make(Row, len(redisFields)), known: new(Recent[redisEntry])}
		},
	}
}

type redis struct {
	row  Row
	args [][]byte // after the command's name, with their escapes
	now  int64    // in milliseconds
	emit func(Row)

	// known lets a command that changes a key's value or its deadline keep the other.
	known *Recent[redisEntry]
	// flushes counts how often each database was emptied. Its keys are new ones after that.
	flushes [maxDatabases]uint32
	db      uint64
	name    []byte
}

type redisEntry struct {
	exists   bool
	size     uint32
	deadline int64 // in milliseconds, or zero
}

func (r *redis) cut(line []byte) error {
	time, rest := cutWord(line)
	db, rest := cutWord(rest)
	client, rest, ok := bytes.Cut(rest, []byte(`] "`))
	if !ok || !isDecimal(time) || !bytes.HasPrefix(db, []byte("[")) || !isDigits(db[1:]) {
		return errNotMonitor
	}
	r.row[redisTime], r.row[redisDB], r.row[redisClient] = time, db[1:], skipBlanks(client)
	r.args = r.args[:0]
	for rest = line[len(line)-len(rest)-1:]; len(rest) > 0; rest = skipBlanks(rest) {
		var arg []byte
		if arg, rest, ok = cutQuoted(rest); !ok {
			return errNotMonitor
		}
		r.args = append(r.args, arg)
	}
	return nil
}

func (r *redis) Parse(line []byte, emit func(Row)) error {
	if string(bytes.TrimSpace(line)) == "OK" {
		return nil
	}
	if err := r.cut(line); err != nil {
		return err
	}
	seconds, _ := strconv.ParseFloat(string(r.row[redisTime]), 64)
	r.db, _ = strconv.ParseUint(string(r.row[redisDB]), 10, 32)
	r.now, r.emit = int64(seconds*1000), emit
	r.name = r.name[:0]
	for _, c := range r.args[0] {
		if c-'a' <= 'z'-'a' {
			c -= 'a' - 'A'
		}
		r.name = append(r.name, c)
	}
	r.row[redisCommand] = r.name
	r.setKeyspace()

	command, known := redisCommands[string(r.name)]
	switch args := r.args[1:]; {
	case !known:
		return NoRequest(r.name)
	case len(args) < command.minArgs:
		return errArguments
	default:
		return command.run(r, args)
	}
}

func (*redis) Finish(func(Row)) {}

func (r *redis) setKeyspace() {
	space := r.row[redisKeyspace][:0]
	if flushes := r.flushes[r.db%maxDatabases]; r.db != 0 || flushes != 0 {
		space = strconv.AppendUint(append(append(space, r.row[redisDB]...), '.'), uint64(flushes), 10)
	}
	r.row[redisKeyspace] = space
}

func (r *redis) hash(key []byte) uint64 {
	return xxhash.Sum64(key) + 3*xxhash.Sum64(r.row[redisKeyspace])
}

// entry returns what is remembered of a key that has not expired.
func (r *redis) entry(key []byte) redisEntry {
	if e := r.known.Get(r.hash(key)); e.deadline == 0 || e.deadline > r.now {
		return e
	}
	return redisEntry{}
}

func (r *redis) request(op, key []byte, e redisEntry) {
	r.row[redisOp], r.row[redisKey] = op, key
	r.row[redisSize], r.row[redisTTL] = strconv.AppendUint(r.row[redisSize][:0], uint64(e.size), 10), r.row[redisTTL][:0]
	if e.deadline != 0 {
		r.row[redisTTL] = strconv.AppendInt(r.row[redisTTL], e.deadline-r.now, 10)
	}
	r.emit(r.row)
}

// get takes the key to exist from then on, as a replay fills a miss.
func (r *redis) get(key []byte) {
	if !r.entry(key).exists {
		r.known.Set(r.hash(key), redisEntry{exists: true})
	}
	r.request(opGet, key, redisEntry{})
}

func (r *redis) set(key []byte, e redisEntry) {
	if e.deadline != 0 && e.deadline <= r.now {
		r.delete(key)
		return
	}
	e.exists, e.size = true, max(e.size, unescapedLength(key))
	r.known.Set(r.hash(key), e)
	r.request(opSet, key, e)
}

func (r *redis) delete(key []byte) {
	r.known.Set(r.hash(key), redisEntry{})
	r.request(opDelete, key, redisEntry{})
}

// unescapedLength is the number of bytes in the arguments. MONITOR writes a byte as \xff, \n or itself.
func unescapedLength(args ...[]byte) (length uint32) {
	for _, arg := range args {
		length += uint32(len(arg))
		for i := bytes.IndexByte(arg, '\\'); i >= 0 && i+1 < len(arg); i = bytes.IndexByte(arg, '\\') {
			escape := len(`\n`)
			if arg[i+1] == 'x' && i+len(`\xff`) <= len(arg) {
				escape = len(`\xff`)
			}
			length, arg = length-uint32(escape-1), arg[i+escape:]
		}
	}
	return length
}
