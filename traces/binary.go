package traces

// This file holds the binary formats, which have records of a fixed size and no header.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// A recordParser reads one record into an empty request.
type recordParser func(record []byte, out *Request) error

// records returns the requests that parse finds in records of the given size.
func (s *source) records(size int, parse recordParser) decodeFunc {
	return s.recordsAfter(0, size, parse)
}

// recordsAfter is for a file whose header of so many bytes was read.
func (s *source) recordsAfter(header int64, size int, parse recordParser) decodeFunc {
	var count int64
	fail := func(err error) error {
		return fmt.Errorf("%s: record %d at byte %d: %w", s.name, count+1, header+count*int64(size), err)
	}
	return func(batch []Request) (int, error) {
		data, err := s.data.Peek(min(len(batch), headSize/size) * size)
		n := len(data) / size
		clear(batch[:n])
		for i := range n {
			if err := parse(data[i*size:][:size], &batch[i]); err != nil {
				return i, fail(err)
			}
			count++
		}
		switch rest := len(data) % size; {
		case err == nil:
			_, err = s.data.Discard(len(data))
		case !errors.Is(err, io.EOF):
			err = fail(err)
		case rest > 0:
			err = fail(fmt.Errorf("the file ends after %d of the record's %d bytes", rest, size))
		}
		return n, err
	}
}

func parseKey32(record []byte, out *Request) error {
	out.Key = uint64(binary.BigEndian.Uint32(record))
	return nil
}

func parseKey64(record []byte, out *Request) error {
	out.Key = binary.BigEndian.Uint64(record)
	return nil
}

// An oracle-general record is u32 seconds, u64 key, u32 size, and the i64 position of the key's next
// request. The last is ignored: a policy that looks ahead works it out, for any format.
const (
	oracleSize       = 24
	oracleKeyOffset  = 4
	oracleNextOffset = 16
)

func parseOracle(record []byte, out *Request) error {
	out.Time = time.Duration(binary.LittleEndian.Uint32(record)) * time.Second
	out.Key = binary.LittleEndian.Uint64(record[oracleKeyOffset:])
	out.Size = binary.LittleEndian.Uint32(record[12:])
	return nil
}

// looksLikeOracle checks that each record points to a later one, or to none.
func looksLikeOracle(head []byte) bool {
	const maxPosition = 1 << 40
	for i := range len(head) / oracleSize {
		next := int64(binary.LittleEndian.Uint64(head[i*oracleSize+oracleNextOffset:]))
		if next != -1 && next != math.MaxInt64 && (next <= int64(i) || next > maxPosition) {
			return false
		}
	}
	return len(head) == oracleSize || len(head) >= 2*oracleSize // one vscsi record lies between
}

// vscsiLayout gives the offsets that differ between the versions of VMware's format.
type vscsiLayout struct {
	version                                  byte
	recordSize, versionAt, commandAt, sizeAt int
}

var vscsiLayouts = []vscsiLayout{
	{version: 1, recordSize: 32, versionAt: 15, commandAt: 12, sizeAt: 4},
	{version: 2, recordSize: 40, versionAt: 3, commandAt: 0, sizeAt: 8},
}

func vscsiLayoutOf(head []byte) (vscsiLayout, bool) {
	for _, l := range vscsiLayouts {
		if len(head) > l.versionAt && head[l.versionAt] == l.version {
			return l, true
		}
	}
	return vscsiLayout{}, false
}

func openVSCSI(s *source) (decodeFunc, error) {
	l, ok := vscsiLayoutOf(s.head)
	if !ok {
		return nil, fmt.Errorf("%s: record 1 at byte 0: not a whole vscsi record of version 1 or 2", s.name)
	}
	return s.records(l.recordSize, l.parse), nil
}

// parse reads SCSI reads and writes alike as Gets, as the published results on these traces do.
func (l vscsiLayout) parse(record []byte, out *Request) error {
	if version := record[l.versionAt]; version != l.version {
		return fmt.Errorf("the record has version %d, in a file of version %d", version, l.version)
	}
	micros := binary.LittleEndian.Uint64(record[24:])
	if micros > uint64(maxDuration/time.Microsecond) {
		return fmt.Errorf("the time of %d microseconds is beyond 292 years", micros)
	}
	out.Time = time.Duration(micros) * time.Microsecond
	out.Key = binary.LittleEndian.Uint64(record[16:])
	out.Size = binary.LittleEndian.Uint32(record[l.sizeAt:])
	return nil
}

// looksLikeVSCSI checks that each record has the version, a one-byte command and whole sectors.
func looksLikeVSCSI(head []byte) bool {
	l, ok := vscsiLayoutOf(head)
	if !ok || len(head) < l.recordSize {
		return false
	}
	for ; len(head) >= l.recordSize; head = head[l.recordSize:] {
		command, size := binary.LittleEndian.Uint16(head[l.commandAt:]), binary.LittleEndian.Uint32(head[l.sizeAt:])
		if head[l.versionAt] != l.version || command == 0 || command > math.MaxUint8 || size%blockSize != 0 {
			return false
		}
	}
	return true
}
