// Package paged provides an array that grows a page at a time, so that growth
// never copies more than one page and never leaves more than one page unused.
package paged

import (
	"math/bits"
	"slices"
	"unsafe"
)

const (
	pageBits = 12
	pageSize = 1 << pageBits
	minSize  = 1
)

// Array is a growable array of zero-initialized elements. The zero value is
// empty and ready to use.
type Array[T any] struct {
	pages  [][]T
	length int
}

// Len returns the number of elements that At may address.
func (a *Array[T]) Len() int { return a.length }

// Bytes returns the memory that the array points to.
func (a *Array[T]) Bytes() int64 {
	return int64(a.length)*int64(unsafe.Sizeof(a.pages[0][0])) + int64(cap(a.pages))*int64(unsafe.Sizeof(a.pages[0]))
}

// At returns the element at i. The pointer is valid until the next Grow or Shrink.
func (a *Array[T]) At(i uint32) *T { return &a.pages[i>>pageBits][i&(pageSize-1)] }

// Grow makes the array at least n elements long.
func (a *Array[T]) Grow(n int) {
	for a.length < n {
		a.growOnce()
	}
}

// growOnce doubles the first page until it is whole, which keeps a small array
// small, and adds whole pages from then on.
func (a *Array[T]) growOnce() {
	if a.length >= pageSize {
		a.pages = append(a.pages, make([]T, pageSize))
		a.length += pageSize
		return
	}
	first := make([]T, max(minSize, 2*a.length))
	copy(first, slices.Concat(a.pages...))
	a.pages, a.length = [][]T{first}, len(first)
}

// Shrink frees what it can of the array past its first n elements. What stays of
// that keeps its contents.
func (a *Array[T]) Shrink(n int) {
	switch size := max(minSize, 1<<bits.Len(uint(max(n, 1)-1))); {
	case n == 0:
		*a = Array[T]{}
	case size < min(a.length, pageSize):
		a.pages, a.length = [][]T{slices.Clone(a.pages[0][:size])}, size
	case n <= a.length-pageSize:
		pages := (n + pageSize - 1) / pageSize
		clear(a.pages[pages:])
		a.pages, a.length = a.pages[:pages], pages*pageSize
	}
}
