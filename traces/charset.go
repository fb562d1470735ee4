package traces

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\ufeff"
	dosEndOfFile  = 0x1a
)

// asText returns data as 8-bit text, or false if its head shows it to be binary.
func asText(data io.Reader, head []byte) (io.Reader, bool) {
	wide := wideEncoding(head)
	if wide == nil {
		return withoutColours(data, head), isText(head)
	}
	decoded, err := wide.NewDecoder().Bytes(head)
	return wide.NewDecoder().Reader(data), err == nil && isText(decoded)
}

// wideEncoding recognizes UTF-16 and UTF-32 by their byte-order mark, and UTF-16 also by the zero
// byte in each ASCII character.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(parity int) bool { return zeros[parity] > len(head)*3/8 && bytes.ContainsAny(head, "\r\n") }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// isText reports whether b has next to no control characters. Keys may hold a few as separators,
// but a tenth of random bytes are such. A zero byte means binary, unless lines of text come before
// it: then the file is damaged text, and its reader can point to the line.
func isText(b []byte) bool {
	const enough = 32
	b, _, damaged := bytes.Cut(bytes.TrimSuffix(b, []byte{dosEndOfFile}), []byte{0})
	controls := 0
	for _, c := range b {
		if isControl(rune(c)) {
			controls++
		}
	}
	hasLines := bytes.IndexByte(b, '\n') >= 0 && utf8.Valid(b)
	if damaged {
		return hasLines && controls == 0 && len(b) >= enough
	}
	return controls <= len(b)/50 || hasLines && controls <= len(b)/4
}

// isPlainText is stricter than isText: a few binary keys can pass for text, but not for this.
func isPlainText(b []byte) bool {
	const enough = 16
	return len(b) >= enough && bytes.IndexByte(b, '\n') >= 0 &&
		!bytes.ContainsFunc(b, func(r rune) bool { return r > '~' || isControl(r) })
}

func isControl(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') }

// toUTF8 reads text that is not valid UTF-8 as Windows-1252. If it is in another code page the
// letters come out wrong, but keys that differ stay different, which is all that a replay needs.
func toUTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	out := make([]byte, 0, 2*len(text))
	for _, b := range text {
		r := charmap.Windows1252.DecodeByte(b)
		if r == utf8.RuneError {
			r = rune(b) // the five unassigned bytes
		}
		out = utf8.AppendRune(out, r)
	}
	return out
}
