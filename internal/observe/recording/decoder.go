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
	block    []byte
	records  []Record
	offset   int64
	dropped  uint64
	finished bool
}

// NewDecoder reads the header.
func NewDecoder(r io.Reader) (*Decoder, error) {
	var b [headerSize]byte
	if _, err := io.ReadFull(r, b[:]); err != nil {
		return nil, fmt.Errorf("byte 0: %w", cutOff("the header", err))
	}
	header, err := decodeHeader(&b)
	if err != nil {
		return nil, fmt.Errorf("byte 0: %w", err)
	}
	return &Decoder{r: r, header: header, block: make([]byte, maxBlockSize), offset: int64(headerSize)}, nil
}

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
	if d.records, err = decodeRecords(d.records[:0], block[blockHeaderSize:]); err != nil {
		return err
	}
	d.dropped = binary.LittleEndian.Uint64(block[8:])
	d.finished = length == 0
	d.offset += int64(len(block))
	return nil
}

func decodeRecords(records []Record, b []byte) ([]Record, error) {
	var now time.Duration
	for len(b) > 0 {
		tag := b[0]
		if len(b) < 9 || tag&^tagKnown != 0 || Op(tag&tagOp) > Delete {
			return nil, errBadRecord
		}
		r := Record{Key: binary.LittleEndian.Uint64(b[1:]), Op: Op(tag & tagOp), Missed: tag&tagMissed != 0}
		b = b[9:]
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
			ttl, n := binary.Uvarint(b)
			if n <= 0 || ttl > math.MaxInt64 {
				return nil, errBadRecord
			}
			r.TTL, b = time.Duration(ttl), b[n:]
		}
		r.Time = now
		records = append(records, r)
	}
	return records, nil
}

func cutOff(part string, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the file is cut off inside %s", part)
	}
	return err
}
