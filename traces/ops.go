package traces

import "bytes"

// What follows "get" in a text format, in this order, for the marks of a read.
const (
	noFillSuffix    = "-nofill"
	uncountedSuffix = "-uncounted"
)

func appendOp(b []byte, r Request) []byte {
	b = append(b, r.Op.String()...)
	if r.NoFill {
		b = append(b, noFillSuffix...)
	}
	if r.Uncounted {
		b = append(b, uncountedSuffix...)
	}
	return b
}

// parseOp sets r's operation and marks, and reports whether it knew the word.
func parseOp(word []byte, r *Request) (known bool) {
	word, r.Uncounted = cutSuffixFold(word, uncountedSuffix)
	word, r.NoFill = cutSuffixFold(word, noFillSuffix)
	r.Op, known = opNamed(word)
	return known && (r.Op == Get || !r.NoFill && !r.Uncounted)
}

func isOp(word []byte) bool { return parseOp(word, new(Request)) }

func cutSuffixFold(word []byte, suffix string) ([]byte, bool) {
	if n := len(word) - len(suffix); n > 0 && bytes.EqualFold(word[n:], []byte(suffix)) {
		return word[:n], true
	}
	return word, false
}

// opNamed knows the words of memcached, Redis, HTTP and block traces.
func opNamed(word []byte) (Op, bool) {
	var buffer [16]byte
	switch string(lowered(&buffer, word)) {
	case "get", "gets", "get_lease", "mget", "read", "r", "lookup", "fetch", "load", "head", "options", "hit", "miss":
		return Get, true
	case "set", "set_lease", "setex", "setnx", "mset", "add", "replace", "cas", "append", "prepend", "incr", "decr",
		"write", "w", "put", "post", "patch", "insert", "update", "store":
		return Set, true
	case "delete", "del", "unlink", "remove", "invalidate", "purge":
		return Delete, true
	}
	return Get, false
}

// isSCSICommand recognizes the hexadecimal codes of READ and WRITE. As in the vscsi format, from
// which such files are made, both are plain requests.
func isSCSICommand(word []byte) bool {
	var buffer [16]byte
	switch string(bytes.TrimPrefix(lowered(&buffer, word), []byte("0x"))) {
	case "8", "08", "28", "88", "a8", "a", "0a", "2a", "8a", "aa":
		return true
	}
	return false
}
