package table

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// A string of 8 to 32 bytes is read as four evenly spaced words, which overlap
// unless it has all 32. It is then hashed and compared with no call and no branch
// on its length, which lets the cache misses of successive reads overlap.

// isText reports whether key is such a string.
func (h *hasher[K]) isText(key *K) bool {
	return unsafe.Sizeof(*key) == unsafe.Sizeof("") && h.text && uint(len(asString(key)))-8 <= 24
}

// asString is for a key type whose kind is string.
func asString[K comparable](key *K) string { return *(*string)(unsafe.Pointer(key)) }

func textOffsets(s string) (second, third, last uint) {
	second, last = (uint(len(s))-6)/3, uint(len(s))-8
	return second, last - second, last
}

func hashText(secrets *[4]uint64, a, b, c, d uint64, length int) uint32 {
	frontHigh, frontLow := bits.Mul64(a^secrets[0], b^secrets[1])
	backHigh, backLow := bits.Mul64(c^secrets[2], d^secrets[3])
	return uint32((frontHigh ^ frontLow ^ backHigh ^ backLow + uint64(length)) * finalMultiplier >> 32)
}

// wordAt reads s[i:i+8] without the checks, which would double the work.
func wordAt(s string, i uint) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.StringData(s)), i))[:])
}
