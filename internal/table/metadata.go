package table

import "math/bits"

const bucketSize = 7

// metadata is a bucket's first word. Its seven low bytes are tags, one for each
// entry and 0 where there is none. Then comes the lock's bit. The top seven bits
// count the entries that passed the bucket because it was full, and stick at
// their maximum.
type metadata uint64

// places marks some of a bucket's entries with the high bit of their bytes.
type places uint64

const (
	lowBits       = 0x0001010101010101
	highBits      = 0x0080808080808080
	locked        = 1 << 56
	onePass       = 1 << 57
	tagMultiplier = 0x9e3779b1
	stuck         = 0x7f * onePass
)

// tagOf stirs the whole hash, since the directory and the choice of bucket may
// have used up any given bits. A tag's high bit is set.
func tagOf(hash uint32) uint8 { return uint8(hash*tagMultiplier>>25) | 0x80 }

// match returns every place that holds tag, and rarely one that does not.
func (m metadata) match(tag uint8) places {
	diff := uint64(m) ^ lowBits*uint64(tag)
	return places((diff - lowBits) &^ diff & highBits)
}

// firstMatch is match and first for the tag of hash, or 8 if there is none. It is
// written out so that its callers stay small enough to inline.
func firstMatch(meta uint64, hash uint32) uint {
	meta ^= lowBits * uint64(hash*tagMultiplier>>25|0x80)
	return uint(bits.TrailingZeros64((meta-lowBits)&^meta&highBits)) >> 3
}

func (m metadata) free() places { return places(^m & highBits) }

func (m metadata) withTag(index int, tag uint8) metadata {
	return m&^(0xff<<(8*index)) | metadata(tag)<<(8*index)
}

func (m metadata) overflowed() bool { return m >= onePass }

func (m metadata) passed() metadata {
	if m >= stuck {
		return m
	}
	return m + onePass
}

func (m metadata) unpassed() metadata {
	if m >= stuck {
		return m
	}
	return m - onePass
}

func (p places) first() int { return bits.TrailingZeros64(uint64(p)) >> 3 }

func (p places) count() int { return bits.OnesCount64(uint64(p)) }

func (p places) rest() places { return p & (p - 1) }
