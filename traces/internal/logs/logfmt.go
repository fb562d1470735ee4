package logs

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/go-logfmt/logfmt"

	"github.com/winnow/winnow/internal/errtype"
)

var (
	pairStart = regexp.MustCompile(`(^|\s)[\pL_@][\pL\d_.@/-]*=`)
	// bareEquals is a value such as /a?b=1 without the quotes that it should have.
	bareEquals = regexp.MustCompile(`((?:^|\s)[^\s="]+=)([^\s"\\]*=[^\s"\\]*)`)

	errNoPairs = errors.New("no fields like name=value")
)

func fitsLogfmt(line []byte) bool {
	if bytes.IndexByte(line, '=') < 0 {
		return false
	}
	pairs := len(pairStart.FindAllIndex(line, 2))
	return pairs == 2 || pairs == 1 && leadingTime.Match(line)
}

func openLogfmt(sample [][]byte, later []string) *Log {
	var names nameList
	var pairs pairReader
	for _, line := range sample {
		_ = pairs.each(line, func(name, _ []byte) error { // a broken line is reported when it is read
			names.add(string(name))
			return nil
		})
	}
	for _, name := range later {
		names.add(name)
	}
	return &Log{Fields: names, NewParser: func(needs Needs) Parser {
		c := newCells(names, needs)
		var pairs pairReader
		visit := c.set
		return ByLine(func(line []byte) (Row, error) {
			c.reset()
			return c.row, pairs.each(line, visit)
		})
	}}
}

// pairReader hands single lines to a decoder, which expects a stream and is spent after an error.
type pairReader struct {
	decoder *logfmt.Decoder
	room    int
	input   bytes.Buffer
}

// each visits a line's fields, some of them twice if it has to mend the line.
func (p *pairReader) each(line []byte, visit func(name, value []byte) error) error {
	equals := bytes.IndexByte(line, '=')
	if equals < 0 {
		if !leadingTime.Match(line) {
			return errNoPairs
		}
		return eachInPreamble(line, visit)
	}
	start := bytes.LastIndexAny(line[:equals], " \t") + 1
	if err := eachInPreamble(line[:start], visit); err != nil {
		return err
	}
	err := p.decode(line[start:], visit)
	if err != nil && bareEquals.Match(line[start:]) {
		err = p.decode(bareEquals.ReplaceAll(line[start:], []byte(`$1"$2"`)), visit)
	}
	return err
}

func (p *pairReader) decode(text []byte, visit func(name, value []byte) error) error {
	p.input.Reset()
	p.input.Write(text)
	p.input.WriteByte('\n')
	if p.decoder == nil || p.input.Len() >= p.room {
		p.room = 2 * p.input.Len()
		p.decoder = logfmt.NewDecoderSize(&p.input, p.room)
	}
	p.decoder.ScanRecord()
	for p.decoder.ScanKeyval() {
		if err := visit(p.decoder.Key(), p.decoder.Value()); err != nil {
			return err
		}
	}
	err := p.decoder.Err()
	if err == nil {
		return nil
	}
	p.decoder = nil
	if syntax, ok := errtype.As[*logfmt.SyntaxError](err); ok {
		return errors.New(syntax.Msg) // its line number is not the file's
	}
	return err
}
