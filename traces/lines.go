package traces

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	// maxLine is the longest line, or quoted CSV record, in bytes.
	maxLine = 4 << 20
	// maxRun is the most requests that one record may stand for.
	maxRun = 1 << 20
	// minSampleLines is how many lines detection wants to see, however long they are.
	minSampleLines = 32
)

var errLongLine = fmt.Errorf("the line is longer than the limit of %d MiB", maxLine>>20)

// lineReader splits text into lines without copying them. Unlike a bufio.Scanner, it can show the
// first lines before they are consumed, and it never hands out the stump of a line that a read
// error cut short.
type lineReader struct {
	name   string
	text   io.Reader
	buffer []byte
	unread []byte // the tail of buffer
	ending byte
	number int64 // of the line last returned
	err    error
	// unterminated says that the line last returned ended with the file, so it may be cut short.
	unterminated bool

	// sample holds the first lines that are not blank, valid until next is called.
	sample []sampleLine
	// whole says that the sample is all of the file.
	whole bool
}

type sampleLine struct {
	number int64
	text   []byte
}

func newLineReader(name string, text io.Reader) (*lineReader, error) {
	l := &lineReader{name: name, text: text, buffer: make([]byte, headSize)}
	for len(l.sample) == 0 {
		if err := l.takeSample(); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// takeSample fills the sample, or else consumes a buffer's worth of blank lines.
func (l *lineReader) takeSample() error {
	count := func(b byte) int { return bytes.Count(l.unread, []byte{b}) }
	for l.err == nil && len(l.unread) <= maxLine && max(count('\n'), count('\r')) < minSampleLines {
		l.fill()
	}
	if l.ending = '\n'; count('\r') > 0 && count('\n') == 0 {
		l.ending = '\r'
	}

	l.whole = errors.Is(l.err, io.EOF)
	preview := *l
	for l.whole || bytes.IndexByte(preview.unread, l.ending) >= 0 {
		line, err := preview.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if errors.Is(err, errLongLine) && len(l.sample) > 0 { // the format's reader decides
			l.whole = false
			break
		}
		if err != nil {
			return err
		}
		if len(trim(line)) > 0 {
			l.sample = append(l.sample, sampleLine{preview.number, line})
		}
	}
	switch {
	case len(l.sample) > 0:
		return nil
	case l.whole:
		return l.errorAt(max(preview.number, 1), errors.New("the file is empty but for blank lines"))
	case l.err != nil:
		return l.errorAt(preview.number+1, l.err)
	case len(preview.unread) > maxLine:
		return l.errorAt(preview.number+1, errLongLine)
	}
	l.unread, l.number = preview.unread, preview.number
	return nil
}

// next returns a line without its ending, valid until the next call.
func (l *lineReader) next() ([]byte, error) {
	end := bytes.IndexByte(l.unread, l.ending)
	for end < 0 && l.err == nil && len(l.unread) <= maxLine+1 {
		l.fill()
		end = bytes.IndexByte(l.unread, l.ending)
	}
	var line []byte
	switch {
	case end >= 0:
		line, l.unread = l.unread[:end], l.unread[end+1:]
	case l.err != nil && !errors.Is(l.err, io.EOF):
		return nil, l.errorAt(l.number+1, l.err)
	case len(l.unread) == 0:
		return nil, io.EOF
	default:
		line, l.unread = bytes.TrimSuffix(l.unread, []byte{dosEndOfFile}), nil
		l.unterminated = true
	}
	l.number++
	if n := len(line); n > 0 && line[n-1] == '\r' {
		line = line[:n-1]
	}
	if len(line) > maxLine {
		return nil, l.errorAt(l.number, errLongLine)
	}
	// Files joined with cat have a mark at the start of each part.
	if len(line) > 0 && line[0] == byteOrderMark[0] {
		line = bytes.TrimPrefix(line, []byte(byteOrderMark))
	}
	return line, nil
}

// dropLongLine passes over what is left of a line that next found too long.
func (l *lineReader) dropLongLine() {
	for l.unterminated && l.err == nil {
		l.fill()
		var ended bool
		_, l.unread, ended = bytes.Cut(l.unread, []byte{l.ending})
		l.unterminated = !ended
	}
}

// fill reads until the buffer is full, so that what is sampled does not depend on how a pipe
// happens to deliver its bytes.
func (l *lineReader) fill() {
	if len(l.unread) > len(l.buffer)/2 {
		l.buffer = make([]byte, 2*len(l.buffer))
	}
	n := copy(l.buffer, l.unread)
	for n < len(l.buffer) && l.err == nil {
		var read int
		read, l.err = l.text.Read(l.buffer[n:])
		n += read
	}
	l.unread = l.buffer[:n]
}

// skipSample consumes the first n lines of the sample. The rest of it stays valid.
func (l *lineReader) skipSample(n int) {
	for l.number < l.sample[n-1].number {
		_, _ = l.next() // cannot fail, as the line was read once before
	}
	l.sample = l.sample[n:]
}

func (l *lineReader) sampleTexts() [][]byte {
	texts := make([][]byte, len(l.sample))
	for i, line := range l.sample {
		texts[i] = line.text
	}
	return texts
}

// nextNumber returns the number of the sample's first line.
func (l *lineReader) nextNumber() int64 {
	if len(l.sample) > 0 {
		return l.sample[0].number
	}
	return l.number + 1
}

func (l *lineReader) errorAt(number int64, err error) error {
	return fmt.Errorf("%s:%d: %w", l.name, number, err)
}

// A run is what one line stands for: count requests, whose keys rise by step.
type run struct {
	Request
	count, step uint64
}

// A lineParser reads a line that is not blank into a run, which starts out as one empty request.
type lineParser func(line []byte, out *run) error

// decoder returns the requests that parse finds in the remaining lines.
func (l *lineReader) decoder(parse lineParser) decodeFunc {
	var current run
	return func(batch []Request) (int, error) {
		for i := range batch {
			for current.count == 0 {
				line, err := l.next()
				if err != nil {
					return i, err
				}
				if len(trim(line)) == 0 {
					continue
				}
				current = run{count: 1}
				number := l.number
				if err := parse(line, &current); err != nil {
					return i, l.errorAt(number, err)
				}
			}
			batch[i] = current.Request
			current.Key += current.step
			current.count--
		}
		return len(batch), nil
	}
}

// trim removes surrounding white space. It is cheap where there is none.
func trim(b []byte) []byte {
	if n := len(b); n > 0 && b[0]-'!' <= '~'-'!' && b[n-1]-'!' <= '~'-'!' {
		return b
	}
	return bytes.TrimSpace(b)
}
