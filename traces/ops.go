package traces

import "bytes"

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
