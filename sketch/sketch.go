// Package sketch estimates how often keys were seen lately, in about seven bytes
// for each entry of the cache that it serves. It is the filter of TinyLFU: a
// count-min sketch of 4-bit counters, behind a Bloom filter (the doorkeeper)
// that absorbs each key's first sighting.
//
// All that is known of a key lies in one 64-byte block, so that a call touches
// one cache line:
//
//	| 4 rows of 16 counters | 224 doorkeeper bits | generation |
//	|       32 bytes        |      28 bytes       |  4 bytes   |
//
// No call visits the whole sketch. Aging only starts a new generation, and a
// block catches up when it is next used. Growth splits one block at a time.
package sketch

import (
	"math/bits"

	"github.com/winnow/winnow/internal/cpu/prefetch"
	"github.com/winnow/winnow/internal/flat/linhash"
)

// Max is the highest estimate.
const Max = 15

const (
	entriesPerBlock = 9
	doorBits        = 224
)

// Sketch counts keys by their hashes, which must be well mixed. It is not safe
// for concurrent use.
type Sketch struct {
	blocks     linhash.Table[block]
	generation uint32
}

// New returns a sketch for a cache of the given number of entries.
func New(entries int) *Sketch {
	s := new(Sketch)
	s.Grow(entries)
	return s
}

// Grow makes room for a cache of the given number of entries. It changes no
// estimate, and takes time in proportion to the room added.
func (s *Sketch) Grow(entries int) { s.blocks.Grow(max(entries, 0)/entriesPerBlock + 1) }

// Shrink frees the room past what a cache of the given number of entries needs. The
// keys that were counted there lose their counts.
func (s *Sketch) Shrink(entries int) { s.blocks.Shrink(max(entries, 0)/entriesPerBlock + 1) }

// Bytes returns the memory that the counters take.
func (s *Sketch) Bytes() int64 { return s.blocks.Bytes() }

// Prefetch is a hint that a key is about to be counted or estimated, and changes nothing.
func (s *Sketch) Prefetch(hash uint32) { prefetch.ForWrite(s.blocks.At(hash)) }

// Estimate returns the key's count, from 0 to [Max]. Other keys can make it too
// high. They can also crowd the key out of the doorkeeper, which loses one
// sighting; short of aging, an estimate never falls further below its peak.
func (s *Sketch) Estimate(hash uint32) int {
	b, at := s.locate(hash)
	return b.count(at) + b.seen(at) // Raise keeps the counters below Max
}

// Increment counts one sighting of the key.
func (s *Sketch) Increment(hash uint32) { s.Raise(hash, s.Estimate(hash)+1) }

// Raise lifts the key's estimate to at least count, or to [Max]. Counters that
// are high enough stay as they are, which is known as conservative update.
func (s *Sketch) Raise(hash uint32, count int) {
	if count <= 0 {
		return
	}
	b, at := s.locate(hash)
	b.mark(at)
	if count > 1 {
		b.raise(at, uint64(min(count, Max)-1))
	}
}

// Age halves every counter and empties the doorkeeper, in constant time.
func (s *Sketch) Age() { s.generation++ }

func (s *Sketch) locate(hash uint32) (*block, position) {
	b := s.blocks.At(hash)
	if b.generation != s.generation {
		b.catchUp(s.generation)
	}
	// The low bits chose the block; the product's high half depends on all.
	return b, position(uint64(hash) * 0x9e3779b97f4a7c15 >> 32)
}

// position picks a key's counters and doorkeeper bits within its block.
type position uint32

// shift returns the offset of the key's counter in a row.
func (p position) shift(row uint) uint { return uint(p>>(4*row)) & 15 * 4 }

// door returns the key's word of the doorkeeper, and its bits in that word.
func (p position) door() (word, mask uint32) {
	return uint32(p>>26) * (doorBits / 32) >> 6, 1<<(p>>16&31) | 1<<(p>>21&31)
}

type block struct {
	rows       [4]uint64
	door       [doorBits / 32]uint32
	generation uint32
}

func (b *block) seen(at position) int {
	word, mask := at.door()
	missing := mask &^ b.door[word]
	return int((uint64(missing) - 1) >> 63) // 1 if none is, without a branch
}

// mark lets a key in at the door. A word that is half full starts afresh: under a
// flood of new keys it would soon claim to have seen them all, and every one
// would then reach the counters.
func (b *block) mark(at position) {
	word, mask := at.door()
	marked := b.door[word] | mask
	if bits.OnesCount32(marked) >= 16 {
		marked = mask
	}
	b.door[word] = marked
}

func (b *block) count(at position) int {
	return int(min(b.rows[0]>>at.shift(0)&15, b.rows[1]>>at.shift(1)&15,
		b.rows[2]>>at.shift(2)&15, b.rows[3]>>at.shift(3)&15))
}

func (b *block) raise(at position, count uint64) {
	for row := range uint(len(b.rows)) {
		shift := at.shift(row)
		old := b.rows[row] >> shift & 15
		b.rows[row] += (max(old, count) - old) << shift
	}
}

func (b *block) catchUp(generation uint32) {
	halvings := min(generation-b.generation, 4)
	keep := uint64(15>>halvings) * 0x1111111111111111 // drops the bits shifted in from a neighbour
	for i, row := range b.rows {
		b.rows[i] = row >> halvings & keep
	}
	clear(b.door[:])
	b.generation = generation
}
