package traces

// This file reads libCacheSim's own format: a header of 8 KiB, then records whose version it gives.

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"time"
)

const (
	lcsMagic      = "\xf0\xde\xbc\x9a\x78\x56\x34\x12"
	lcsHeaderSize = 8192
)

// lcsRecordSizes is by version. Version 1 is oracle-general, 2 adds an operation, 3 a wider size and
// a TTL, and the later ones add features, which a replay has no use for.
var lcsRecordSizes = []int{1: oracleSize, 28, 36, 40, 44, 52, 68, 100}

func openLCS(s *source) (decodeFunc, error) {
	header := make([]byte, lcsHeaderSize)
	if _, err := io.ReadFull(s.data, header); err != nil || string(header[:8]) != lcsMagic || string(header[lcsHeaderSize-8:]) != lcsMagic {
		return nil, fmt.Errorf("%s: byte 0: not a whole lcs header of %d bytes between two magic numbers", s.name, lcsHeaderSize)
	}
	version, promised := binary.LittleEndian.Uint64(header[8:]), binary.LittleEndian.Uint64(header[24:])
	if version == 0 || version >= uint64(len(lcsRecordSizes)) {
		return nil, fmt.Errorf("%s: byte 8: lcs version %d is not one of 1 to %d", s.name, version, len(lcsRecordSizes)-1)
	}
	s.info.Writes, s.info.TTLs = version >= 2, version >= 3
	parse := []recordParser{1: parseOracle, parseLCS2, parseLCS3}[min(version, 3)]
	decode := s.recordsAfter(lcsHeaderSize, lcsRecordSizes[version], parse)
	return func(batch []Request) (int, error) {
		n, err := decode(batch)
		if found := uint64(s.requests) + uint64(n); err == io.EOF && found < promised { //nolint:errorlint // only the bare value is a clean end
			s.warnf("the file has %d of the %d requests that its header counts, so it may be cut off", found, promised)
		}
		return n, err
	}, nil
}

func parseLCS2(record []byte, out *Request) (err error) {
	if out.Op, err = lcsOp(record[16]); err != nil {
		return err
	}
	return parseOracle(record, out)
}

func parseLCS3(record []byte, out *Request) (err error) {
	if size := binary.LittleEndian.Uint64(record[12:]); size > math.MaxUint32 {
		return fmt.Errorf("size %d is outside 0 to %d", int64(size), uint32(math.MaxUint32))
	}
	if out.Op, err = lcsOp(record[20]); err != nil {
		return err
	}
	if ttl := int32(binary.LittleEndian.Uint32(record[24:])); ttl > 0 {
		out.TTL = time.Duration(ttl) * time.Second
	}
	return parseOracle(record, out)
}

func lcsOp(code byte) (Op, error) {
	switch code {
	case 0, 1, 2, 12, 255: // none, get, gets, read, and the code for a trace that had no operations
		return Get, nil
	case 3, 4, 5, 6, 7, 8, 10, 11, 13, 14: // memcached's writes, write and update
		return Set, nil
	case 9:
		return Delete, nil
	}
	return Get, fmt.Errorf("operation %d is unknown", code)
}
