package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"time"
)

var errBadRecord = errors.New("the block holds a malformed record")

// Decoder reads a file block by block. Its errors name the byte at which the faulty part starts.
type Decoder struct {
	r        io.Reader
	header   Header
	version  int
	block    []byte
	records  []Record
	offset   int64
	dropped  uint64
	finished bool
}

// NewDecoder reads the header.
func NewDecoder(r io.Reader) (*Decoder, error) {
	header, version, err := readHeader(r)
	if err != nil {
		return nil, fmt.Errorf("byte 0: %w", err)
	}
	d := &Decoder{r: r, header: header, version: version, block: make([]byte, maxBlockSize), offset: int64(startSize)}
	if version > 1 {
		d.offset += cacheSize
	}
	return d, nil
}

// Version returns the file's format version.
func (d *Decoder) Version() int { return d.version }

// Header describes the file.
func (d *Decoder) Header() Header { return d.header }

// Dropped returns how many records the recorder had lost by the last block read.
func (d *Decoder) Dropped() uint64 { return d.dropped }

// Finished reports whether the mark that [Encoder.Close] leaves has been read.
func (d *Decoder) Finished() bool { return d.finished }

// Next returns the records of the next block, which are valid until the next call. It returns
// [io.EOF] if the file ends between two blocks, whether or not it is finished.
func (d *Decoder) Next() ([]Record, error) {
	for {
		switch err := d.readBlock(); {
		case errors.Is(err, io.EOF):
			return nil, io.EOF
		case err != nil:
			return nil, fmt.Errorf("byte %d: %w", d.offset, err)
		case !d.finished:
			return d.records, nil
		}
	}
}

func (d *Decoder) readBlock() error {
	n, err := io.ReadFull(d.r, d.block[:blockHeaderSize])
	switch {
	case errors.Is(err, io.EOF):
		return io.EOF
	case n > 0 && d.finished:
		return errors.New("more data follows the end of the recording")
	case err != nil:
		return cutOff("a block", err)
	}
	length := binary.LittleEndian.Uint32(d.block[4:])
	if length > maxBlockSize-blockHeaderSize {
		return fmt.Errorf("the block is damaged: it claims %d bytes, over the limit of %d", length, maxBlockSize-blockHeaderSize)
	}
	block := d.block[:blockHeaderSize+length]
	if _, err := io.ReadFull(d.r, block[blockHeaderSize:]); err != nil {
		return cutOff("a block", err)
	}
	if binary.LittleEndian.Uint32(block) != crc32.Checksum(block[4:], castagnoli) {
		return errors.New("the block is damaged: its checksum does not match")
	}
	if d.records, err = decodeRecords(d.records[:0], block[blockHeaderSize:], d.version); err != nil {
		return err
	}
	d.dropped = binary.LittleEndian.Uint64(block[8:])
	d.finished = length == 0
	d.offset += int64(len(block))
	return nil
}

func decodeRecords(records []Record, b []byte, version int) ([]Record, error) {
	var now time.Duration
	var ok bool
	for len(b) > 0 {
		tag := b[0]
		r := Record{Op: Op(tag & tagOp), Missed: tag&tagMissed != 0, NoFill: tag&tagNoFill != 0}
		if version == 1 && (r.Op == Resize || tag&(tagNoFill|tagSecond) != 0) {
			return nil, errBadRecord
		}
		var second byte
		if b = b[1:]; tag&tagSecond != 0 {
			if len(b) == 0 || b[0]&^(secondUncounted|secondLoadTime) != 0 {
				return nil, errBadRecord
			}
			second, b = b[0], b[1:]
			r.Uncounted = second&secondUncounted != 0
		}
		if len(b) < 8 {
			return nil, errBadRecord
		}
		r.Key, b = binary.LittleEndian.Uint64(b), b[8:]
		if tag&tagSize != 0 {
			size, n := binary.Uvarint(b)
			if n <= 0 || size > math.MaxUint32 {
				return nil, errBadRecord
			}
			r.Size, b = uint32(size), b[n:]
		}
		if tag&tagTime != 0 {
			step, n := binary.Varint(b)
			if n <= 0 {
				return nil, errBadRecord
			}
			now, b = now+time.Duration(step), b[n:]
		}
		if tag&tagTTL != 0 {
			if r.TTL, b, ok = cutDuration(b); !ok {
				return nil, errBadRecord
			}
		}
		if second&secondLoadTime != 0 {
			if r.LoadTime, b, ok = cutDuration(b); !ok {
				return nil, errBadRecord
			}
		}
		r.Time = now
		records = append(records, r)
	}
	return records, nil
}

func cutDuration(b []byte) (d time.Duration, rest []byte, ok bool) {
	nanos, n := binary.Uvarint(b)
	if n <= 0 || nanos > math.MaxInt64 {
		return 0, nil, false
	}
	return time.Duration(nanos), b[n:], true
}

func cutOff(part string, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the file is cut off inside %s", part)
	}
	return err
}
