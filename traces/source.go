package traces

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
)

// headSize is how much of a file is examined to tell its compression, encoding and format.
const headSize = 64 << 10

// A decodeFunc fills the start of a batch. It may return requests together with an error.
type decodeFunc func(batch []Request) (int, error)

// source is one open file of a trace.
type source struct {
	name    string
	options Options
	info    Info
	decode  decodeFunc

	input *countingReader
	// file and size are set if the input is a regular file, from its start.
	file       *os.File
	size       int64
	compressed bool

	data  *bufio.Reader // the decompressed bytes
	head  []byte        // the start of data, valid until data is read
	lines *lineReader   // nil unless data is text

	// isLogged says that the file is a log, and not a trace made for replays.
	isLogged bool
	// envelope is the field of Docker or the journal that the lines are taken from, if they are.
	envelope string
	// facts say how the file is understood.
	facts []string

	requests int64
	skips    skips
	warnings []string
	closers  []io.Closer
}

func displayName(path string) string {
	if path == "-" {
		return "stdin"
	}
	return path
}

func openFile(path string, options Options, progress *atomic.Int64) (*source, error) {
	if path == "-" {
		return openStream(os.Stdin, displayName(path), options, progress)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if stat, err := file.Stat(); err == nil && stat.IsDir() {
		file.Close()
		return nil, fmt.Errorf("%s: is a directory; name the files in it", path)
	}
	s, err := openStream(file, path, options, progress)
	if err != nil {
		file.Close()
		return nil, err
	}
	s.closers = append(s.closers, file)
	return s, nil
}

func openStream(stream io.Reader, name string, options Options, progress *atomic.Int64) (*source, error) {
	s := &source{name: name, options: options, input: &countingReader{Reader: stream, count: progress}}
	if file, ok := stream.(*os.File); ok {
		if stat, err := file.Stat(); err == nil && stat.Mode().IsRegular() {
			if offset, err := file.Seek(0, io.SeekCurrent); err == nil && offset == 0 {
				s.file, s.size = file, stat.Size()
			}
		}
	}
	if err := s.start(s.input); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *source) start(stream io.Reader) error {
	if err := s.decompress(stream); err != nil {
		return err
	}
	if err := checkIsTrace(s.head); err != nil {
		return fmt.Errorf("%s: byte 0: %w", s.name, err)
	}
	hole, err := s.skipHole()
	if err != nil {
		return err
	}
	f, err := s.chooseFormat()
	if err != nil {
		return err
	}
	s.info = f.carries
	s.info.Name, s.info.Format, s.info.SampleRate = s.name, f.name, 1
	if s.decode, err = f.decoder(s); err != nil || hole == 0 {
		return err
	}
	if !s.isLogged {
		return fmt.Errorf("%s: byte 0: the file starts with %d zero bytes; if it is binary, name its format (Options.Format)", s.name, hole)
	}
	s.warnf("skipped %d zero bytes at the start, as a log has that was truncated while it was open", hole)
	return nil
}

// skipHole passes over the zeros before a text. A server that writes on after logrotate's copytruncate
// leaves as many as the old log was long.
func (s *source) skipHole() (skipped int64, err error) {
	const shortest = 64
	named, isNamed := formatByExtension(s.name)
	if s.options.Format != "" {
		named, err = formatNamed(s.options.Format)
		isNamed = err == nil
	}
	for !isNamed || !named.binary {
		rest := bytes.TrimLeft(s.head, "\x00")
		zeros := len(s.head) - len(rest)
		textMayFollow := zeros == headSize || len(rest) > 0 && bytes.IndexByte(rest, 0) < 0
		if zeros == 0 || skipped == 0 && (zeros < shortest || !textMayFollow) {
			break
		}
		_, _ = s.data.Discard(zeros) // they are in the buffer
		skipped += int64(zeros)
		if s.head, err = s.data.Peek(headSize); err != nil && !errors.Is(err, io.EOF) {
			return 0, fmt.Errorf("%s: byte %d: %w", s.name, skipped+int64(len(s.head)), err)
		}
	}
	if skipped > 0 && len(s.head) == 0 {
		return 0, fmt.Errorf("%s: byte 0: the file holds only zero bytes; if those are keys, name its format (Options.Format)", s.name)
	}
	return skipped, nil
}

// checkIsTrace recognizes the files that are handed over in place of a trace by mistake.
func checkIsTrace(head []byte) error {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	const tarMagicOffset = 257
	switch {
	case len(head) == 0:
		return errors.New("the file is empty")
	case starts("version https://git-lfs.github.com/spec/"):
		return errors.New(`this is a Git LFS pointer, not the trace; fetch it with "git lfs pull"`)
	case startsFold(bytes.TrimSpace(head), "<!doctype html"), startsFold(bytes.TrimSpace(head), "<html"):
		return errors.New("this is a web page, not a trace; download the raw file")
	case starts("PK\x03\x04"), starts("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"):
		return errors.New("this is a zip archive or a workbook; unpack it, or save it as CSV")
	case len(head) > tarMagicOffset && bytes.HasPrefix(head[tarMagicOffset:], []byte("ustar\x00")),
		len(head) > tarMagicOffset && bytes.HasPrefix(head[tarMagicOffset:], []byte("ustar  \x00")):
		return errors.New("this is a tar archive; unpack it first")
	case starts("\x04\x22\x4d\x18"), starts("7z\xbc\xaf\x27\x1c"):
		return errors.New("lz4 and 7z are not supported; unpack the file first")
	}
	return nil
}

func startsFold(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && bytes.EqualFold(b[:len(prefix)], []byte(prefix))
}

// warnOnce returns a function that warns of the current line, the first time only.
func (s *source) warnOnce(format string) func() {
	return sync.OnceFunc(func() { s.warnf(format, s.lines.number) })
}

func (s *source) warnf(format string, args ...any) {
	s.warnings = append(s.warnings, s.name+": "+fmt.Sprintf(format, args...))
}

// allWarnings adds the counts of lines that gave no request, as they stand.
func (s *source) allWarnings() []string {
	warnings := slices.Clone(s.warnings)
	for _, count := range s.skips.report() {
		warnings = append(warnings, s.name+": "+count)
	}
	return warnings
}

func (s *source) close() error {
	var err error
	for _, c := range s.closers {
		err = errors.Join(err, c.Close())
	}
	s.closers = nil
	return err
}

type countingReader struct {
	io.Reader
	read int64
	// count is shared by all files of a trace.
	count *atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.read += int64(n)
	c.count.Add(int64(n))
	return n, err
}
