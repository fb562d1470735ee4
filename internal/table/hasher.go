package table

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"unsafe"
)

// hasher hashes keys with a secret seed. Integer keys of 64 bits get two inline
// multiplications in place of maphash's indirect call, which would otherwise
// be the largest part of a read.
type hasher[K comparable] struct {
	integer bool
	secret  uint64
	seed    maphash.Seed
	custom  func(K) uint32
}

func newHasher[K comparable](custom func(K) uint32) hasher[K] {
	kind := reflect.TypeFor[K]().Kind()
	return hasher[K]{
		integer: custom == nil && reflect.Int <= kind && kind <= reflect.Uintptr,
		secret:  rand.Uint64(),
		seed:    maphash.MakeSeed(),
		custom:  custom,
	}
}

// isWord compiles to false for keys of other sizes.
func (h *hasher[K]) isWord() bool {
	var key K
	return unsafe.Sizeof(key) == 8 && h.integer
}

func (h *hasher[K]) word(key K) uint32 {
	high, low := bits.Mul64(*(*uint64)(unsafe.Pointer(&key))^h.secret, 0x9e3779b97f4a7c15)
	return uint32((high ^ low) * 0xd6e8feb86659fd93 >> 32)
}

func (h *hasher[K]) general(key K) uint32 {
	if h.custom != nil {
		return h.custom(key)
	}
	return uint32(maphash.Comparable(h.seed, key))
}
