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
		return data, isText(head)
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

// isText reports whether b has no zero byte and next to no control characters. Keys may hold a few
// as separators, but a tenth of random bytes are such.
func isText(b []byte) bool {
	controls, high := 0, 0
	for _, c := range bytes.TrimSuffix(b, []byte{dosEndOfFile}) {
		switch {
		case c == 0:
			return false
		case c < ' ' && (c < '\t' || c > '\r'):
			controls++
		case c >= utf8.RuneSelf:
			high++
		}
	}
	return controls == 0 || controls <= len(b)/50 || high == 0 && bytes.IndexByte(b, '\n') >= 0
}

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
