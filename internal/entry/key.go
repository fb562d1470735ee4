package entry

import (
	"reflect"
	"strings"
	"unsafe"
)

// The bytes of a short string key are copied into the entry, and Key points at
// them. A read then compares them without a further wait for memory.

const maxKeyBytes = 48

// OwnKey returns the key for a use that may outlast the entry. Key itself may
// point into the entry, and would then keep the value from being collected.
func (e *Entry[K, V]) OwnKey() K { return Own(e.Key) }

// Own is OwnKey for a key that may have come from an entry.
func Own[K comparable](key K) K {
	if keyWords(&key) > 0 {
		*asString(&key) = strings.Clone(*asString(&key))
	}
	return key
}

// Inline reports whether an entry holds the bytes of key.
func Inline[K comparable](key K) bool { return keyWords(&key) > 0 }

// keyWords returns how many words of an entry the bytes of key take.
func keyWords[K comparable](key *K) int {
	if unsafe.Sizeof(*key) != unsafe.Sizeof("") || reflect.TypeFor[K]().Kind() != reflect.String || len(*asString(key)) > maxKeyBytes {
		return 0
	}
	return (len(*asString(key)) + wordSize - 1) / wordSize
}

// takeInKey copies the key's bytes to the words that follow the first so many.
func (e *Entry[K, V]) takeInKey(after int) {
	key, to := asString(&e.Key), (*byte)(e.tail(after))
	copy(unsafe.Slice(to, len(*key)), *key)
	*key = unsafe.String(to, len(*key))
}

func asString[K comparable](key *K) *string { return (*string)(unsafe.Pointer(key)) }
