package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
)

const (
	// startSize is the whole header of version 1. Later versions go on with cacheSize more.
	startSize = len(Magic) + 2 + 2 + 8 + crc32.Size
	cacheSize = 1 + 1 + 1 + 8 + 8 + crc32.Size
)

var errDamagedHeader = errors.New("the header is damaged: its checksum does not match")

// Fields is a set of the parts of a record that mean something in a file.
type Fields uint16

// The fields. A cache that counts entries, not costs, leaves out Sizes.
const (
	Sizes Fields = 1 << iota
	Times
	Writes
	TTLs
	LoadTimes

	allFields = Sizes | Times | Writes | TTLs | LoadTimes
)

// Header describes a file.
type Header struct {
	Fields Fields
	// SampleRate is the share of keys whose requests are recorded: above 0, and at most 1.
	SampleRate float64
	// Cache is zero in version 1, and in a file that was converted from another format.
	Cache Cache
}

// Cache describes the recorded cache, as it was at the start.
type Cache struct {
	Policy   Policy
	Unit     Unit
	Minimize Goal
	// Limit is zero for a cache that has none.
	Limit   int64
	Entries int64
}

// Policy is how a cache evicts.
type Policy uint8

// The policies, as they are stored.
const (
	NoCache Policy = iota
	Winnow
	LRU
)

// Unit is what a limit counts.
type Unit uint8

// The units, as they are stored. A record's size is in that of Cost or Bytes.
const (
	Entries Unit = iota
	Cost
	// Bytes is real memory.
	Bytes
)

// Goal is what a cache is set to save.
type Goal uint8

// The goals, as they are stored.
const (
	Misses Goal = iota
	MissedCost
	LoadTime
)

func (h Header) validate() error {
	switch c := h.Cache; {
	case !(h.SampleRate > 0 && h.SampleRate <= 1):
		return fmt.Errorf("the sample rate must be above 0 and at most 1, not %g", h.SampleRate)
	case h.Fields&^allFields != 0:
		return fmt.Errorf("unknown fields %#x", uint16(h.Fields&^allFields))
	case c.Policy > LRU || c.Unit > Bytes || c.Minimize > LoadTime:
		return fmt.Errorf("the cache's policy %d, unit %d or goal %d is unknown", c.Policy, c.Unit, c.Minimize)
	case c.Limit < 0 || c.Entries < 0:
		return fmt.Errorf("the cache's limit %d or its number of entries %d is negative", c.Limit, c.Entries)
	case c.Unit != Entries && h.Fields&Sizes == 0:
		return errors.New("the cache's limit is on costs, but the records have no sizes")
	}
	return nil
}

func (h Header) encode() []byte {
	start := binary.LittleEndian.AppendUint16([]byte(Magic), Version)
	start = binary.LittleEndian.AppendUint16(start, uint16(h.Fields))
	start = binary.LittleEndian.AppendUint64(start, math.Float64bits(h.SampleRate))
	cache := binary.LittleEndian.AppendUint64([]byte{byte(h.Cache.Policy), byte(h.Cache.Unit), byte(h.Cache.Minimize)}, uint64(h.Cache.Limit))
	cache = binary.LittleEndian.AppendUint64(cache, uint64(h.Cache.Entries))
	return append(sealed(start), sealed(cache)...)
}

func sealed(b []byte) []byte {
	return binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

func isSealed(b []byte) bool {
	end := len(b) - crc32.Size
	return binary.LittleEndian.Uint32(b[end:]) == crc32.Checksum(b[:end], castagnoli)
}

func readHeader(r io.Reader) (h Header, version int, err error) {
	b := make([]byte, startSize)
	if _, err := io.ReadFull(r, b); err != nil {
		return h, 0, cutOff("the header", err)
	}
	switch version = int(binary.LittleEndian.Uint16(b[8:])); {
	case string(b[:len(Magic)]) != Magic:
		return h, 0, errors.New("this is not a trace in the winnow format")
	case version < 1 || version > Version:
		return h, 0, fmt.Errorf("the file has format version %d, and this release reads versions 1 to %d", version, Version)
	case !isSealed(b):
		return h, 0, errDamagedHeader
	}
	h.Fields = Fields(binary.LittleEndian.Uint16(b[10:]))
	h.SampleRate = math.Float64frombits(binary.LittleEndian.Uint64(b[12:]))
	if version > 1 {
		if h.Cache, err = readCache(r); err != nil {
			return h, 0, err
		}
	}
	return h, version, h.validate()
}

func readCache(r io.Reader) (Cache, error) {
	b := make([]byte, cacheSize)
	if _, err := io.ReadFull(r, b); err != nil {
		return Cache{}, cutOff("the header", err)
	}
	if !isSealed(b) {
		return Cache{}, errDamagedHeader
	}
	return Cache{
		Policy: Policy(b[0]), Unit: Unit(b[1]), Minimize: Goal(b[2]),
		Limit: int64(binary.LittleEndian.Uint64(b[3:])), Entries: int64(binary.LittleEndian.Uint64(b[11:])),
	}, nil
}
