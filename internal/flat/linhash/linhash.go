// Package linhash maps hashes to buckets by linear hashing, which grows a table
// one bucket at a time: no step rehashes the table, and no size is rounded up.
//
// It is meant for lossy summaries, whose buckets cannot tell which keys they
// hold. A bucket is therefore split by copying it whole.
package linhash

import (
	"math/bits"

	"github.com/winnow/winnow/internal/flat/paged"
)

// Table is an array of buckets addressed by hash. Call Grow before At.
type Table[B any] struct {
	buckets paged.Array[B]
	length  uint32
	mask    uint32 // covers the highest index in use
}

// Len returns the number of buckets.
func (t *Table[B]) Len() int { return int(t.length) }

// Bytes returns the memory that the table points to.
func (t *Table[B]) Bytes() int64 { return t.buckets.Bytes() }

// At returns the bucket that the low bits of hash select.
func (t *Table[B]) At(hash uint32) *B {
	i, parent := hash&t.mask, hash&(t.mask>>1)
	// A branch on i < length would often be mispredicted.
	exists := uint32(int32(i-t.length) >> 31)
	return t.buckets.At(parent | i&exists)
}

// Grow splits buckets until there are at least n. Every hash still finds what
// it found before.
func (t *Table[B]) Grow(n int) {
	t.buckets.Grow(n)
	for i := t.length; int(i) < n; i++ {
		t.setLen(i + 1)
		*t.buckets.At(i) = *t.buckets.At(i & (t.mask >> 1))
	}
}

// Shrink forgets all but the first n buckets, n > 0.
func (t *Table[B]) Shrink(n int) {
	if n < t.Len() {
		t.setLen(uint32(n))
		t.buckets.Shrink(n)
	}
}

func (t *Table[B]) setLen(n uint32) { t.length, t.mask = n, 1<<bits.Len32(n-1)-1 }
