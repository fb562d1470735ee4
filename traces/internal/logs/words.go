package logs

import (
	"bytes"
	"slices"
)

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func isDigits(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return !isDigit(c) })
}

// isDecimal reports whether text is like 12.5.
func isDecimal(text []byte) bool {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	return isDigits(whole) && isDigits(fraction)
}

func skipBlanks(text []byte) []byte { return text[blanksEnd(text):] }

func blanksEnd(text []byte) (i int) {
	for i < len(text) && isBlank(text[i]) {
		i++
	}
	return i
}

// wordEnd tests most bytes once, as all that are blank are at most a space.
func wordEnd(text []byte, i int) int {
	for uint(i) < uint(len(text)) && (text[i] > ' ' || !isBlank(text[i])) {
		i++
	}
	return i
}

// cutWord returns the first run of text that is not blank, and what follows it.
func cutWord(text []byte) (word, rest []byte) {
	start := blanksEnd(text)
	end := wordEnd(text, start)
	return text[start:end], text[end:]
}

// wordFromEnd counts from 1.
func wordFromEnd(text []byte, n int) []byte {
	start, end := len(text), len(text)
	for range n {
		for end = start; end > 0 && text[end-1] <= ' '; {
			end--
		}
		for start = end; start > 0 && text[start-1] > ' '; {
			start--
		}
	}
	return text[start:end]
}

// cutQuoted returns what is between the quote that starts text and the next one that no backslash
// escapes. The escapes stay as they are. A blank or the end of the line must follow.
func cutQuoted(text []byte) (inside, rest []byte, ok bool) {
	if len(text) == 0 || text[0] != '"' {
		return nil, text, false
	}
	end := closingQuote(text)
	if end < 0 {
		return nil, nil, false
	}
	rest = text[end+1:]
	return text[1:end], rest, len(rest) == 0 || isBlank(rest[0])
}

// closingQuote returns the index of the quote that ends the one that starts text, or -1.
func closingQuote(text []byte) int {
	for end := 1; ; end++ {
		i := bytes.IndexByte(text[end:], '"')
		if i < 0 {
			return -1
		}
		end += i
		backslashes := 0
		for text[end-1-backslashes] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return end
		}
	}
}

// cutField returns a word, or a text in quotes.
func cutField(text []byte) (field, rest []byte) {
	start := blanksEnd(text)
	if start < len(text) && text[start] == '"' {
		if inside, rest, ok := cutQuoted(text[start:]); ok {
			return inside, rest
		}
	}
	end := wordEnd(text, start)
	return text[start:end], text[end:]
}

// CutRequest returns the method and the URL of an HTTP request line.
func CutRequest(line []byte) (method, url []byte, ok bool) {
	i := 0
	for i < len(line) && (line[i]-'A' <= 'Z'-'A' || i > 0 && (line[i] == '-' || line[i] == '_')) {
		i++
	}
	if i < len("GET") || i+1 >= len(line) || line[i] != ' ' {
		return nil, nil, false
	}
	method, url = line[:i], line[i+1:]
	if last := len(url) - len(" HTTP/1.1"); last > 0 && string(url[last:last+len(" HTTP/")]) == " HTTP/" {
		return method, url[:last], true
	}
	if last := bytes.LastIndex(url, []byte(" HTTP/")); last > 0 {
		return method, url[:last], true
	}
	return method, url, url[0] == '/' || bytes.Contains(url, []byte("://"))
}
