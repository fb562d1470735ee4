package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"time"
)

// Reader reads a snapshot, and not a byte past its end.
type Reader struct {
	Header Header

	r        io.Reader
	version  uint16
	block    []byte
	fields   fields // what is left of the block
	offset   int64  // of the block
	checksum uint32
}

// NewReader reads the header.
func NewReader(from io.Reader) (*Reader, error) {
	r := &Reader{r: from}
	if err := r.readPreamble(); err != nil {
		return nil, err
	}
	if err := r.readBlock(); err != nil {
		return nil, err
	}
	f := &r.fields
	flags, seconds, nanoseconds, share, names := f.byte(), f.int(), f.int(), f.word(), f.strings()
	if f.malformed || len(f.rest) > 0 || len(names) != 4 || flags&^(headerCosts|headerExpiry) != 0 {
		return nil, r.errorf("the header is malformed")
	}
	r.Header = Header{
		SavedAt: time.Unix(seconds, nanoseconds), WindowShare: math.Float64frombits(share),
		Costs: flags&headerCosts != 0, Expiry: flags&headerExpiry != 0,
		Key: Encoding{names[0], names[1]}, Value: Encoding{names[2], names[3]},
	}
	return r, nil
}

func (r *Reader) readPreamble() error {
	err := r.fill(preambleSize)
	switch {
	case !bytes.HasPrefix([]byte(magic), r.block[:min(len(r.block), len(magic))]):
		return fmt.Errorf("this is not a snapshot: it starts with %q", r.block)
	case len(r.block) == 0 && errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("this is not a snapshot: it is empty")
	case err != nil:
		return err
	}
	if r.version = binary.LittleEndian.Uint16(r.block[len(magic):]); r.version == 0 || r.version > version {
		return fmt.Errorf("the snapshot has format version %d, and this release reads versions 1 to %d", r.version, version)
	}
	return nil
}

// Next reads an entry into e, whose Key and Value are valid until the next call.
// It returns false at the end of a sound snapshot.
func (r *Reader) Next(e *Entry) (bool, error) {
	f := &r.fields
	if len(f.rest) == 0 {
		if err := r.readBlock(); err != nil || len(f.rest) == 0 {
			return false, err
		}
	}
	if !f.entry(e, r.version) {
		return false, r.errorf("the block holds a malformed entry")
	}
	return true, nil
}

func (r *Reader) readBlock() error {
	r.offset += int64(len(r.block))
	r.block = r.block[:0]
	if err := r.fill(lengthSize); err != nil {
		return err
	}
	length := binary.LittleEndian.Uint32(r.block)
	if length > maxBlockSize {
		return r.errorf("the snapshot is damaged: a block claims %d bytes", length)
	}
	end := lengthSize + int(length)
	if err := r.fill(end + checksumSize); err != nil {
		return err
	}
	r.checksum = crc32.Update(r.checksum, castagnoli, r.block[:end])
	if r.checksum != binary.LittleEndian.Uint32(r.block[end:]) {
		return r.errorf("the snapshot is damaged: a block's checksum does not match")
	}
	r.fields = fields{rest: r.block[lengthSize:end]}
	return nil
}

// fill reads until the block has the given size. The size is not trusted, so the
// buffer grows only as bytes arrive.
func (r *Reader) fill(size int) error {
	for have := len(r.block); have < size; have = len(r.block) {
		step := min(size-have, max(have, 2*blockSize))
		r.block = slices.Grow(r.block, step)
		n, err := io.ReadFull(r.r, r.block[have:have+step])
		r.block = r.block[:have+n]
		switch {
		case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("the snapshot is cut off after %d bytes: %w", r.offset+int64(len(r.block)), io.ErrUnexpectedEOF)
		case err != nil:
			return r.errorf("%w", err)
		}
	}
	return nil
}

func (r *Reader) errorf(format string, args ...any) error {
	return fmt.Errorf("byte %d: %w", r.offset, fmt.Errorf(format, args...))
}

// fields takes a block apart. After a fault it yields zeros, so that a caller
// need check only once.
type fields struct {
	rest      []byte
	malformed bool
}

func (f *fields) entry(e *Entry, version uint16) (ok bool) {
	flags := uint64(f.byte())
	if version > 1 && flags >= 0x80 { // a uvarint of two bytes
		flags = flags&0x7f | uint64(f.byte())<<7
	}
	if flags&entryOmitted != 0 {
		*e = Entry{Omitted: true, Provides: f.strings()}
		return !f.malformed && flags == entryOmitted
	}
	*e = Entry{State: f.byte(), Key: f.bytes(), Value: f.bytes(), Cost: 1}
	for t := range timeCount {
		if e.Times[t] = None; flags&t.flag() != 0 {
			e.Times[t] = time.Duration(f.int())
		}
	}
	if flags&entryCost != 0 {
		e.Cost = f.int()
	}
	if flags&entryTags != 0 {
		e.Tags, e.Provides = f.strings(), f.strings()
	}
	return !f.malformed && flags < timeCount.flag() && e.Cost >= 0 &&
		min(e.Times[Lifetime], e.Times[LoadTime], e.Times[OwnTTL], e.Times[OwnTTR], e.Times[MissTime]) >= 0
}

func (f *fields) take(n int) []byte {
	if n < 0 || n > len(f.rest) {
		f.rest, f.malformed = nil, true
		return nil
	}
	taken := f.rest[:n:n]
	f.rest = f.rest[n:]
	return taken
}

func (f *fields) byte() byte {
	if b := f.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (f *fields) word() uint64 {
	if b := f.take(8); b != nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (f *fields) int() int64 {
	n, size := binary.Varint(f.rest)
	if size <= 0 {
		size = -1
	}
	f.take(size)
	return n
}

// count reads the number of things that follow, each of a byte or more.
func (f *fields) count() int {
	n, size := binary.Uvarint(f.rest)
	if size <= 0 || n > uint64(len(f.rest)-size) {
		n, size = 0, -1
	}
	f.take(size)
	return int(n)
}

func (f *fields) bytes() []byte { return f.take(f.count()) }

func (f *fields) strings() (list []string) {
	for n := f.count(); n > 0 && !f.malformed; n-- {
		list = append(list, string(f.bytes()))
	}
	return list
}
