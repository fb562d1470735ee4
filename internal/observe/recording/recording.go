// Package recording encodes and decodes the "winnow" trace format, which a live cache records.
//
// A file is a header and a series of blocks. Each block is written in one call, has its own
// checksum and depends on no other, so a file that stops between two blocks is a valid trace: one
// that is still being recorded, or whose process died. Fixed-width numbers are little-endian.
//
//	header  magic [8]byte | version u16 | fields u16 | sample rate f64 | CRC-32C of the former u32
//	block   CRC-32C of the rest u32 | bytes of records u32 | records dropped so far u64 | records
//	record  tag u8 | key u64 | size uvarint | time varint | TTL uvarint
//
// The low two bits of the tag are the operation. The next three say which of size, time and TTL
// follow; one that does not is zero. The sixth marks a Get that missed. Times and TTLs are in
// nanoseconds, and a time is the difference from the record before it in the same block. A block
// without records marks the end of a finished file.
package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"
)

// Magic starts every file. The high bit and the line feed expose a transfer in text mode.
const Magic = "\x89WTRACE\n"

const (
	version = 1

	headerSize      = len(Magic) + 2 + 2 + 8 + 4
	blockHeaderSize = 4 + 4 + 8
	maxRecordSize   = 1 + 8 + binary.MaxVarintLen32 + 2*binary.MaxVarintLen64
	maxBlockSize    = 64 << 10
)

// The bits of a record's tag.
const (
	tagOp     = 0b11
	tagSize   = 1 << 2
	tagTime   = 1 << 3
	tagTTL    = 1 << 4
	tagMissed = 1 << 5
	tagKnown  = tagOp | tagSize | tagTime | tagTTL | tagMissed
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Op is what a request asked of the cache.
type Op uint8

// The operations, as they are stored.
const (
	Get Op = iota
	Set
	Delete
)

// Record is one request.
type Record struct {
	// Key is the hash of the cache's key.
	Key uint64
	// Size is the entry's cost.
	Size uint32
	Op   Op
	// Missed marks a Get that found no entry, and so does not know the size.
	Missed bool
	// Time counts from the start of the recording. Records need not be in order of time.
	Time time.Duration
	// TTL is the lifetime given to the entry, or zero if it has no limit.
	TTL time.Duration
}

// Fields is a set of the parts of a record that mean something in a file.
type Fields uint16

// The fields. A cache that counts entries, not costs, leaves out Sizes.
const (
	Sizes Fields = 1 << iota
	Times
	Writes
	TTLs

	allFields = Sizes | Times | Writes | TTLs
)

// Header describes a file.
type Header struct {
	Fields Fields
	// SampleRate is the share of keys whose requests are recorded: above 0, and at most 1.
	SampleRate float64
}

func (h Header) validate() error {
	if !(h.SampleRate > 0 && h.SampleRate <= 1) {
		return fmt.Errorf("the sample rate must be above 0 and at most 1, not %g", h.SampleRate)
	}
	if h.Fields&^allFields != 0 {
		return fmt.Errorf("unknown fields %#x", uint16(h.Fields&^allFields))
	}
	return nil
}

func (h Header) encode() []byte {
	b := binary.LittleEndian.AppendUint16([]byte(Magic), version)
	b = binary.LittleEndian.AppendUint16(b, uint16(h.Fields))
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(h.SampleRate))
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

func decodeHeader(b *[headerSize]byte) (Header, error) {
	if string(b[:len(Magic)]) != Magic {
		return Header{}, errors.New("this is not a trace in the winnow format")
	}
	if v := binary.LittleEndian.Uint16(b[8:]); v != version {
		return Header{}, fmt.Errorf("the file has format version %d, and this release reads version %d", v, version)
	}
	if binary.LittleEndian.Uint32(b[20:]) != crc32.Checksum(b[:20], castagnoli) {
		return Header{}, errors.New("the header is damaged: its checksum does not match")
	}
	h := Header{
		Fields:     Fields(binary.LittleEndian.Uint16(b[10:])),
		SampleRate: math.Float64frombits(binary.LittleEndian.Uint64(b[12:])),
	}
	return h, h.validate()
}
