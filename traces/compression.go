package traces

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// maxLayers allows for an archive that was compressed again on its way, as web servers do.
const maxLayers = 2

// compressionOf names the compression that head starts with, if any. It checks more than the
// shortest magic numbers, since a binary trace can start with any bytes.
func compressionOf(head []byte) string {
	// A file may be cut off inside the magic number too.
	at := func(offset int, magic string) bool {
		rest := head[min(offset, len(head)):]
		n := min(len(rest), len(magic))
		return string(rest[:n]) == magic[:n]
	}
	switch {
	case len(head) < 3:
	case at(0, "\x1f\x8b\x08"):
		return "gzip"
	case at(0, "\x28\xb5\x2f\xfd"), at(0, "\x50\x2a\x4d\x18"): // pzstd starts with a skippable frame
		return "zstd"
	case at(0, "\xfd7zXZ\x00"):
		return "xz"
	case at(0, "BZh") && (at(4, "1AY&SY") || at(4, "\x17\x72\x45\x38\x50\x90")):
		return "bzip2"
	}
	return ""
}

func newDecompressor(compression string, r io.Reader) (io.ReadCloser, error) {
	switch compression {
	case "gzip":
		return gzip.NewReader(r)
	case "zstd":
		// Without goroutines of its own, the decoder leaks nothing if a Reader is never closed.
		d, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return nil, err
		}
		return d.IOReadCloser(), nil
	case "xz":
		return newXZReader(r)
	default:
		return io.NopCloser(bzip2.NewReader(r)), nil
	}
}

// xzReader checks that an archive ends with its footer. The xz package does not: it takes a cut
// between two blocks for the end of the data.
type xzReader struct {
	io.Reader
	input *tailReader
}

func newXZReader(r io.Reader) (io.ReadCloser, error) {
	input := &tailReader{Reader: r}
	d, err := xz.NewReader(bufio.NewReader(input))
	return io.NopCloser(xzReader{d, input}), err
}

func (x xzReader) Read(p []byte) (int, error) {
	n, err := x.Reader.Read(p)
	if errors.Is(err, io.EOF) && x.input.tail != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// tailReader remembers the last two bytes read, apart from zeros that pad the end.
type tailReader struct {
	io.Reader
	tail [2]byte
}

func (t *tailReader) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	data := bytes.TrimRight(p[:n], "\x00")
	for _, b := range data[max(0, len(data)-2):] {
		t.tail = [2]byte{t.tail[1], b}
	}
	return n, err
}

// decompress peels off the compression, and sets s.data and s.head.
func (s *source) decompress(stream io.Reader) error {
	for layer := 0; ; layer++ {
		s.data = bufio.NewReaderSize(stream, headSize)
		var err error
		if s.head, err = s.data.Peek(headSize); err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: byte %d: %w", s.name, len(s.head), err)
		}
		compression := compressionOf(s.head)
		if compression == "" {
			return nil
		}
		if layer == maxLayers {
			return fmt.Errorf("%s: byte 0: compressed more than %d times over", s.name, maxLayers)
		}
		d, err := newDecompressor(compression, s.data)
		if err != nil {
			return fmt.Errorf("%s: byte 0: %w", s.name, archiveError(compression, err))
		}
		s.closers, s.compressed = append(s.closers, d), true
		stream = archiveReader{d, compression}
	}
}

// archiveReader words a decompressor's errors, so that none can pass for the end of the trace.
type archiveReader struct {
	io.Reader
	compression string
}

func (a archiveReader) Read(p []byte) (int, error) {
	n, err := a.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // only the bare value is a clean end
		err = archiveError(a.compression, err)
	}
	return n, err
}

func archiveError(compression string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("the %s archive is cut off", compression)
	}
	return fmt.Errorf("cannot unpack the %s archive: %w", compression, err)
}
