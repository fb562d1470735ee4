// Package recording encodes and decodes the "winnow" trace format, which a live cache records.
//
// A file is a header and a series of blocks. Each block is written in one call, has its own
// checksum and depends on no other, so a file that stops between two blocks is a valid trace: one
// that is still being recorded, or whose process died. Fixed-width numbers are little-endian.
//
//	header  magic [8]byte | version u16 | fields u16 | sample rate f64 | CRC-32C of the former u32
//	cache   policy u8 | unit u8 | goal u8 | limit u64 | entries u64 | CRC-32C of the former u32
//	block   CRC-32C of the rest u32 | bytes of records u32 | records dropped so far u64 | records
//	record  tag u8 | second tag u8 | key u64 | size uvarint | time varint | TTL uvarint | load time uvarint
//
// The low two bits of the tag are the operation. The next three say which of size, time and TTL
// follow; one that does not is zero. The sixth marks a Get that missed, the seventh one that is not
// filled, and the last says that there is a second tag. The low bit of that marks a Get that is not
// counted, the next says that a load time follows, and its other bits are free. Times, TTLs and load
// times are in nanoseconds, and a time is the difference from the record before it in the same block.
// A block without records marks the end of a finished file.
//
// Version 1 has no cache part, no Resize, no load times and only six bits in its tag. It marks a Get as missed only
// if no write filled it.
package recording

import (
	"encoding/binary"
	"hash/crc32"
	"time"
)

// Magic starts every file. The high bit and the line feed expose a transfer in text mode.
const Magic = "\x89WTRACE\n"

// Version is that of the files that an [Encoder] writes.
const Version = 2

const (
	blockHeaderSize = 4 + 4 + 8
	maxRecordSize   = 2 + 8 + binary.MaxVarintLen32 + 3*binary.MaxVarintLen64
	maxBlockSize    = 64 << 10
)

// The bits of a record's tag.
const (
	tagOp     = 0b11
	tagSize   = 1 << 2
	tagTime   = 1 << 3
	tagTTL    = 1 << 4
	tagMissed = 1 << 5
	tagNoFill = 1 << 6
	tagSecond = 1 << 7

	secondUncounted = 1 << 0
	secondLoadTime  = 1 << 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Op is what a request asked of the cache.
type Op uint8

// The operations, as they are stored.
const (
	Get Op = iota
	Set
	Delete
	// Resize is no request. It notes that the cache's limit has become the record's Key.
	Resize
)

// Record is one request.
type Record struct {
	// Key is the hash of the cache's key.
	Key uint64
	// Size is the entry's cost.
	Size uint32
	Op   Op
	// Missed marks a Get that found no entry. It knows the size only from a fill.
	Missed bool
	// NoFill marks a Get that stores nothing if it misses, and Uncounted one that is left out of
	// the hit ratio.
	NoFill, Uncounted bool
	// Time counts from the start of the recording. Records need not be in order of time.
	Time time.Duration
	// TTL is the lifetime given to the entry, or zero if it has no limit.
	TTL time.Duration
	// LoadTime is how long the entry took to load, or zero if that is unknown.
	LoadTime time.Duration
}
