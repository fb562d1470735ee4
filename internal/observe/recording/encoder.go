package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"
)

var errClosed = errors.New("the recording is closed")

// Encoder writes a file. It is not safe for concurrent use. Once a write has failed, every later
// call returns that error.
type Encoder struct {
	w        io.Writer
	block    []byte // starts with room for the block's header
	previous time.Duration
	dropped  uint64
	written  int64
	err      error
}

// NewEncoder writes the header. Each later write to w is one whole block, so w should have no
// buffer of its own.
func NewEncoder(w io.Writer, header Header) (*Encoder, error) {
	if err := header.validate(); err != nil {
		return nil, err
	}
	n, err := w.Write(header.encode())
	if err != nil {
		return nil, err
	}
	return &Encoder{w: w, block: make([]byte, blockHeaderSize, maxBlockSize), written: int64(n)}, nil
}

// Append adds a record, and writes the block if that fills it. It does not allocate.
func (e *Encoder) Append(r Record) error {
	switch {
	case e.err != nil:
		return e.err
	case r.Op > Resize:
		return fmt.Errorf("unknown operation %d", r.Op)
	case r.TTL < 0:
		return fmt.Errorf("the TTL %v is negative", r.TTL)
	case r.LoadTime < 0:
		return fmt.Errorf("the load time %v is negative", r.LoadTime)
	}
	start, tag := len(e.block), byte(r.Op)
	b := e.block
	b = append(b, 0) // the tag, once it is known
	if second := r.secondTag(); second != 0 {
		b, tag = append(b, second), tag|tagSecond
	}
	b = binary.LittleEndian.AppendUint64(b, r.Key)
	if r.Size != 0 {
		b, tag = binary.AppendUvarint(b, uint64(r.Size)), tag|tagSize
	}
	if r.Time != e.previous {
		b, tag = binary.AppendVarint(b, int64(r.Time-e.previous)), tag|tagTime
	}
	if r.TTL != 0 {
		b, tag = binary.AppendUvarint(b, uint64(r.TTL)), tag|tagTTL
	}
	if r.LoadTime != 0 {
		b = binary.AppendUvarint(b, uint64(r.LoadTime))
	}
	if r.Missed {
		tag |= tagMissed
	}
	if r.NoFill {
		tag |= tagNoFill
	}
	b[start] = tag
	e.block, e.previous = b, r.Time
	if len(b)+maxRecordSize > maxBlockSize {
		return e.Flush()
	}
	return nil
}

func (r Record) secondTag() (tag byte) {
	if r.Uncounted {
		tag |= secondUncounted
	}
	if r.LoadTime != 0 {
		tag |= secondLoadTime
	}
	return tag
}

// Drop counts n more records that were sampled but lost. The next block carries the total.
func (e *Encoder) Drop(n uint64) { e.dropped += n }

// Fits reports whether the file stays within limit bytes after one more record and Close.
func (e *Encoder) Fits(limit int64) bool {
	return e.written+int64(len(e.block))+maxRecordSize+blockHeaderSize <= limit
}

// Flush writes the records appended so far, which makes them visible to readers.
func (e *Encoder) Flush() error {
	if e.err == nil && len(e.block) > blockHeaderSize {
		e.err = e.writeBlock()
	}
	return e.err
}

// Close flushes, and marks the file as finished. It does not close the underlying writer.
func (e *Encoder) Close() error {
	if err := e.Flush(); err != nil {
		return err
	}
	e.err = errClosed
	return e.writeBlock()
}

func (e *Encoder) writeBlock() error {
	b := e.block
	binary.LittleEndian.PutUint32(b[4:], uint32(len(b)-blockHeaderSize))
	binary.LittleEndian.PutUint64(b[8:], e.dropped)
	binary.LittleEndian.PutUint32(b, crc32.Checksum(b[4:], castagnoli))
	n, err := e.w.Write(b)
	e.block, e.previous = b[:blockHeaderSize], 0
	e.written += int64(n)
	return err
}
