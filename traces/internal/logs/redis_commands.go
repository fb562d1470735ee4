package logs

// This file says what each Redis command does to its keys. Those that fetch no value, such as EXISTS
// and TTL, are left out. So is EVAL, as MONITOR also shows the commands that a script runs.

import (
	"bytes"
	"strconv"
	"strings"
)

type redisAction struct {
	minArgs int
	run     func(r *redis, args [][]byte) error
}

var redisCommands = byName(map[string]redisAction{
	"GET GETRANGE GETBIT BITCOUNT HGET HMGET HGETALL HKEYS HVALS HSCAN HRANDFIELD HEXISTS HLEN LRANGE LINDEX LLEN SMEMBERS " +
		"SISMEMBER SMISMEMBER SRANDMEMBER SSCAN SCARD ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZRANGEBYLEX ZSCORE ZMSCORE " +
		"ZRANK ZREVRANK ZSCAN ZCARD ZCOUNT XRANGE XREVRANGE JSON.GET": {1, func(r *redis, args [][]byte) error { return getEach(r, args[:1]) }},
	"MGET SINTER SUNION SDIFF PFCOUNT": {1, getEach},
	"JSON.MGET":                        {2, func(r *redis, args [][]byte) error { return getEach(r, args[:len(args)-1]) }},
	"GETEX":                            {1, getAndExpire},
	"GETDEL":                           {1, getAndDelete},
	"GETSET":                           {2, getAndSet},

	"SET":         {2, setWithOptions},
	"SETEX":       {3, setFor(inSeconds)},
	"PSETEX":      {3, setFor(inMillis)},
	"MSET MSETNX": {2, setEach},
	"SETNX APPEND SETRANGE SETBIT INCR INCRBY INCRBYFLOAT DECR DECRBY HSET HMSET HSETNX HINCRBY HINCRBYFLOAT LPUSH RPUSH SADD " +
		"ZADD ZINCRBY PFADD XADD GEOADD JSON.SET": {1, change},
	"HDEL LPOP RPOP LREM LSET LTRIM SREM SPOP ZREM ZPOPMIN ZPOPMAX ZREMRANGEBYSCORE ZREMRANGEBYRANK": {1, changeExisting},
	"RENAME RENAMENX": {2, rename},

	"EXPIRE":    {2, expire(inSeconds)},
	"PEXPIRE":   {2, expire(inMillis)},
	"EXPIREAT":  {2, expire(atSeconds)},
	"PEXPIREAT": {2, expire(atMillis)},
	"PERSIST":   {1, func(r *redis, args [][]byte) error { return r.setDeadline(args[0], 0) }},

	"DEL UNLINK":       {1, deleteEach},
	"FLUSHDB FLUSHALL": {0, flush},
})

func byName(groups map[string]redisAction) map[string]redisAction {
	commands := map[string]redisAction{}
	for names, action := range groups {
		for name := range strings.FieldsSeq(names) {
			commands[name] = action
		}
	}
	return commands
}

// A lifetime is a way to give a deadline.
type lifetime struct {
	option   string
	millis   int64
	absolute bool
}

var (
	inSeconds = lifetime{"EX", 1000, false}
	inMillis  = lifetime{"PX", 1, false}
	atSeconds = lifetime{"EXAT", 1000, true}
	atMillis  = lifetime{"PXAT", 1, true}
)

const (
	errRefused    = NoRequest("a lifetime that Redis refuses")
	errUnknownKey = NoRequest("a change to a key not seen before")
)

// deadline is never zero, which stands for none.
func (l lifetime) deadline(now int64, arg []byte) (int64, error) {
	n, err := strconv.ParseInt(string(arg), 10, 48)
	if err != nil {
		return 0, errRefused
	}
	if l.absolute {
		now = 0
	}
	return max(now+n*l.millis, 1), nil
}

// deadlineIn returns the deadline that a command's options give, or zero.
func deadlineIn(now int64, options [][]byte) (int64, error) {
	for i := 0; i+1 < len(options); i++ {
		for _, l := range [...]lifetime{inSeconds, inMillis, atSeconds, atMillis} {
			if bytes.EqualFold(options[i], []byte(l.option)) {
				return l.deadline(now, options[i+1])
			}
		}
	}
	return 0, nil
}

func hasOption(options [][]byte, name string) bool {
	for _, option := range options {
		if bytes.EqualFold(option, []byte(name)) {
			return true
		}
	}
	return false
}

func getEach(r *redis, keys [][]byte) error {
	for _, key := range keys {
		r.get(key)
	}
	return nil
}

func deleteEach(r *redis, keys [][]byte) error {
	for _, key := range keys {
		r.delete(key)
	}
	return nil
}

func getAndDelete(r *redis, args [][]byte) error {
	r.get(args[0])
	return deleteEach(r, args[:1])
}

func getAndSet(r *redis, args [][]byte) error {
	r.get(args[0])
	return setEach(r, args[:2])
}

func getAndExpire(r *redis, args [][]byte) error {
	deadline, err := deadlineIn(r.now, args[1:])
	if err != nil {
		return err
	}
	if r.get(args[0]); deadline == 0 && !hasOption(args[1:], "PERSIST") {
		return nil
	}
	return r.setDeadline(args[0], deadline)
}

func setEach(r *redis, pairs [][]byte) error {
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		r.set(pairs[0], redisEntry{size: unescapedLength(pairs[:2]...)})
	}
	return nil
}

// setWithOptions takes a conditional write for a write, since a smaller cache may have lost the key.
func setWithOptions(r *redis, args [][]byte) error {
	key, options := args[0], args[2:]
	deadline, err := deadlineIn(r.now, options)
	if err != nil {
		return err
	}
	if old := r.entry(key); hasOption(options, "KEEPTTL") || hasOption(options, "NX") && old.deadline != 0 {
		deadline = old.deadline
	}
	if hasOption(options, "GET") {
		r.get(key)
	}
	r.set(key, redisEntry{size: unescapedLength(args[:2]...), deadline: deadline})
	return nil
}

func setFor(l lifetime) func(*redis, [][]byte) error {
	return func(r *redis, args [][]byte) error {
		deadline, err := l.deadline(r.now, args[1])
		if err != nil || deadline <= r.now {
			return errRefused
		}
		r.set(args[0], redisEntry{size: unescapedLength(args[0], args[2]), deadline: deadline})
		return nil
	}
}

// change writes part of a value. MONITOR does not show the whole, so the largest write stands for it.
func change(r *redis, args [][]byte) error {
	e := r.entry(args[0])
	e.size = max(e.size, unescapedLength(args...))
	r.set(args[0], e)
	return nil
}

func changeExisting(r *redis, args [][]byte) error {
	return r.setDeadline(args[0], r.entry(args[0]).deadline)
}

func rename(r *redis, args [][]byte) error {
	e := r.entry(args[0])
	r.delete(args[0])
	r.set(args[1], e)
	return nil
}

func expire(l lifetime) func(*redis, [][]byte) error {
	return func(r *redis, args [][]byte) error {
		deadline, err := l.deadline(r.now, args[1])
		if err != nil {
			return err
		}
		old, options := r.entry(args[0]).deadline, args[2:]
		later := old != 0 && deadline > old // no deadline counts as the latest
		if hasOption(options, "NX") && old != 0 || hasOption(options, "XX") && old == 0 ||
			hasOption(options, "GT") && !later || hasOption(options, "LT") && later {
			return NoRequest("EXPIRE whose condition fails")
		}
		return r.setDeadline(args[0], deadline)
	}
}

// setDeadline is a write, so it must not bring a key into being that may not exist.
func (r *redis) setDeadline(key []byte, deadline int64) error {
	e := r.entry(key)
	if e.deadline = deadline; !e.exists && (deadline == 0 || deadline > r.now) {
		return errUnknownKey
	}
	r.set(key, e)
	return nil
}

func flush(r *redis, _ [][]byte) error {
	for db := range r.flushes {
		if string(r.name) == "FLUSHALL" || uint64(db) == r.db%maxDatabases {
			r.flushes[db]++
		}
	}
	return nil
}
