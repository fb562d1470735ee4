package traces

// This file takes the colours out of a log that was written for a terminal.

import (
	"bytes"
	"io"
	"regexp"
)

const escape = 0x1b

var colouredLine = regexp.MustCompile(`\x1b\[[\d;]*m.*`)

// withoutColours leaves a text alone unless many of its first lines have colours.
func withoutColours(text io.Reader, head []byte) io.Reader {
	if bytes.IndexByte(head, escape) < 0 || 3*len(colouredLine.FindAllIndex(head, -1)) <= bytes.Count(head, []byte("\n")) {
		return text
	}
	return &colourFilter{text: text}
}

// colourFilter drops each escape, with the parameters and the letter that follow it.
type colourFilter struct {
	text   io.Reader
	inCode bool
}

func (f *colourFilter) Read(p []byte) (int, error) {
	n, err := f.text.Read(p)
	kept := p[:0]
	for _, c := range p[:n] {
		switch {
		case c == escape:
			f.inCode = true
		case !f.inCode || c < ' ':
			kept, f.inCode = append(kept, c), false
		case c != '[' && c != ';' && c-'0' > 9:
			f.inCode = false
		}
	}
	return len(kept), err
}
