package entry

import (
	"sync/atomic"
	"unsafe"
)

// allocate gives each layout a real type, so that the garbage collector knows
// where its pointers are.
func allocate[K comparable, V any](words int, linked bool) *Entry[K, V] {
	switch words {
	case 0:
		return withWords[K, V, [0]int64](linked)
	case 1:
		return withWords[K, V, [1]int64](linked)
	case 2:
		return withWords[K, V, [2]int64](linked)
	case 3:
		return withWords[K, V, [3]int64](linked)
	case 4:
		return withWords[K, V, [4]int64](linked)
	case 5:
		return withWords[K, V, [5]int64](linked)
	case 6:
		return withWords[K, V, [6]int64](linked)
	case 7:
		return withWords[K, V, [7]int64](linked)
	case 8:
		return withWords[K, V, [8]int64](linked)
	case 9:
		return withWords[K, V, [9]int64](linked)
	case 10:
		return withWords[K, V, [10]int64](linked)
	case 11:
		return withWords[K, V, [11]int64](linked)
	case 12:
		return withWords[K, V, [12]int64](linked)
	case 13:
		return withWords[K, V, [13]int64](linked)
	case 14:
		return withWords[K, V, [14]int64](linked)
	default:
		return withWords[K, V, [mostWords]int64](linked)
	}
}

const mostWords = maxWords + maxKeyBytes/wordSize

// roundWords returns how many words allocate makes room for.
func roundWords(words int) int {
	if words > 14 {
		return mostWords
	}
	return words
}

type layout[K comparable, V, Tail any] struct {
	entry Entry[K, V]
	_     [0]atomic.Int64 // aligns the words on 32-bit platforms
	_     Tail
}

type linkedTail[Words any] struct {
	_ Words
	_ Links
}

func withWords[K comparable, V, Words any](linked bool) *Entry[K, V] {
	switch {
	case linked:
		return &new(layout[K, V, linkedTail[Words]]).entry
	case unsafe.Sizeof(*new(Words)) == 0:
		return new(Entry[K, V]) // a trailing field of no size would be padded
	default:
		return &new(layout[K, V, Words]).entry
	}
}
