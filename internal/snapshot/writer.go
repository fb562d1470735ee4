package snapshot

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
)

// Writer writes a snapshot. It has its own buffer.
type Writer struct {
	w        io.Writer
	block    []byte // starts with room for the length
	checksum uint32
}

// NewWriter writes the header.
func NewWriter(to io.Writer, h Header) (*Writer, error) {
	w := &Writer{w: to}
	if err := w.write(binary.LittleEndian.AppendUint16([]byte(magic), version)); err != nil {
		return nil, err
	}
	b := append(make([]byte, lengthSize), flag(h.Costs, headerCosts)|flag(h.Expiry, headerExpiry))
	b = binary.AppendVarint(b, h.SavedAt.Unix())
	b = binary.AppendVarint(b, int64(h.SavedAt.Nanosecond()))
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(h.WindowShare))
	w.block = appendStrings(b, []string{h.Key.Type, h.Key.Codec, h.Value.Type, h.Value.Codec})
	return w, w.flush()
}

func flag(on bool, bit byte) byte {
	if on {
		return bit
	}
	return 0
}

// Add writes an entry. It keeps no part of e.
func (w *Writer) Add(e *Entry) error {
	start := len(w.block)
	if e.Omitted {
		w.block = appendStrings(binary.AppendUvarint(w.block, entryOmitted), e.Provides)
	} else {
		w.block = appendEntry(w.block, e)
	}
	switch {
	case len(w.block)-start > maxEntrySize:
		return errors.New("an entry takes more than 1 GiB")
	case len(w.block) > blockSize:
		return w.flush()
	}
	return nil
}

func appendEntry(b []byte, e *Entry) []byte {
	flags := uint64(flag(e.Cost != 1, entryCost) | flag(len(e.Tags)+len(e.Provides) > 0, entryTags))
	for i, t := range &e.Times {
		if t != None {
			flags |= Time(i).flag()
		}
	}
	b = appendBytes(appendBytes(append(binary.AppendUvarint(b, flags), e.State), e.Key), e.Value)
	for _, t := range &e.Times {
		if t != None {
			b = binary.AppendVarint(b, int64(t))
		}
	}
	if flags&entryCost != 0 {
		b = binary.AppendVarint(b, e.Cost)
	}
	if flags&entryTags != 0 {
		b = appendStrings(appendStrings(b, e.Tags), e.Provides)
	}
	return b
}

func appendBytes[B string | []byte](b []byte, data B) []byte {
	return append(binary.AppendUvarint(b, uint64(len(data))), data...)
}

func appendStrings(b []byte, list []string) []byte {
	b = binary.AppendUvarint(b, uint64(len(list)))
	for _, s := range list {
		b = appendBytes(b, s)
	}
	return b
}

// Finish writes what is buffered, and the mark without which no reader accepts
// the snapshot.
func (w *Writer) Finish() error {
	if len(w.block) > lengthSize {
		if err := w.flush(); err != nil {
			return err
		}
	}
	return w.flush()
}

func (w *Writer) flush() error {
	binary.LittleEndian.PutUint32(w.block, uint32(len(w.block)-lengthSize))
	w.checksum = crc32.Update(w.checksum, castagnoli, w.block)
	b := binary.LittleEndian.AppendUint32(w.block, w.checksum)
	w.block = b[:lengthSize]
	return w.write(b)
}

func (w *Writer) write(b []byte) error {
	n, err := w.w.Write(b)
	if err == nil && n < len(b) {
		return io.ErrShortWrite
	}
	return err
}
