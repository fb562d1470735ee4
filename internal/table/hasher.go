package table

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

// hasher hashes keys with secret seeds. The usual keys, 64-bit integers and
// short strings, take a few multiplications. All others go to maphash, whose
// chain of calls is a large part of so short a read.
type hasher[K comparable] struct {
	integer, text bool
	secrets       [4]uint64
	seed          maphash.Seed
	custom        func(K) uint32
}

func newHasher[K comparable](custom func(K) uint32) hasher[K] {
	kind := reflect.TypeFor[K]().Kind()
	return hasher[K]{
		integer: custom == nil && reflect.Int <= kind && kind <= reflect.Uintptr,
		text:    custom == nil && kind == reflect.String,
		secrets: [...]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()},
		seed:    maphash.MakeSeed(),
		custom:  custom,
	}
}

// HashesInline reports whether HashInline may be used in place of Hash. The two
// are small enough to be inlined, which Hash is not.
func (h *hasher[K]) HashesInline() bool {
	var key K
	return unsafe.Sizeof(key) == 8 && h.integer
}

// HashInline is Hash where HashesInline holds.
func (h *hasher[K]) HashInline(key K) uint32 {
	high, low := bits.Mul64(*(*uint64)(unsafe.Pointer(&key))^h.secrets[0], 0x9e3779b97f4a7c15)
	return uint32((high ^ low) * finalMultiplier >> 32)
}

const finalMultiplier = 0xd6e8feb86659fd93

// Hash returns the hash of key.
func (h *hasher[K]) Hash(key K) uint32 {
	switch {
	case h.HashesInline():
		return h.HashInline(key)
	case h.isText(&key):
		s := asString(&key)
		second, third, last := textOffsets(s)
		return hashText(&h.secrets, wordAt(s, 0), wordAt(s, second), wordAt(s, third), wordAt(s, last), len(s))
	case h.custom != nil:
		return h.custom(key)
	}
	return uint32(maphash.Comparable(h.seed, key))
}
