package traces

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// parseDigits is strconv.ParseUint for bytes, without the cost of an error for every text key.
func parseDigits(field []byte) (uint64, bool) {
	const safeDigits = 19
	var n uint64
	for _, c := range field {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	if len(field) > safeDigits {
		n, err := strconv.ParseUint(string(field), 10, 64)
		return n, err == nil
	}
	return n, len(field) > 0
}

func isDigits(field []byte) bool {
	for _, c := range field {
		if c-'0' > 9 {
			return false
		}
	}
	return len(field) > 0
}

// parseNumber reads a whole number up to limit. Errors call it by the given name.
func parseNumber(name string, field []byte, limit uint64) (uint64, error) {
	n, ok := parseDigits(field)
	switch {
	case ok && n <= limit:
		return n, nil
	case isDigits(field):
		return 0, fmt.Errorf("%s %s is over the limit of %d", name, quote(field), limit)
	case len(field) > 1 && field[0] == '-' && isDigits(field[1:]):
		return 0, fmt.Errorf("%s %s is negative", name, quote(field))
	}
	return 0, fmt.Errorf("%s %s is not a number", name, quote(field))
}

// keyOf keeps a number's value and hashes anything else. "007" is text: it is not the key "7".
func keyOf(field []byte) (uint64, error) {
	if n, ok := parseDigits(field); ok && (field[0] != '0' || len(field) == 1) {
		return n, nil
	}
	if len(field) == 0 {
		return 0, errors.New("the key is empty")
	}
	if bytes.IndexByte(field, 0) >= 0 {
		return 0, fmt.Errorf("key %s holds a zero byte: the file is damaged, or is not text", quote(field))
	}
	return xxhash.Sum64(toUTF8(field)), nil
}

// joinKeys makes one key out of two parts.
func joinKeys(a, b uint64) uint64 {
	var parts [16]byte
	binary.LittleEndian.PutUint64(parts[:], a)
	binary.LittleEndian.PutUint64(parts[8:], b)
	return xxhash.Sum64(parts[:])
}

// splitWords stores the first words of line, and returns how many the line has in all.
func splitWords(line []byte, words [][]byte) int {
	count := 0
	for i := 0; i < len(line); i++ {
		start := i
		for i < len(line) && (line[i] > ' ' || line[i] != ' ' && line[i] != '\t') { // most bytes take one test
			i++
		}
		if i > start {
			if count < len(words) {
				words[count] = line[start:i]
			}
			count++
		}
	}
	return count
}

func fieldCountError(found int, layout string) error {
	return fmt.Errorf("expected the fields %q, but found %d", layout, found)
}

// quote shows a piece of a file in an error: short, and with nothing for a terminal to obey.
func quote(field []byte) string {
	const limit = 60
	if len(field) > limit {
		return strconv.Quote(string(field[:limit])) + "..."
	}
	return strconv.Quote(string(field))
}

// lowered returns a short word in lower case, in the caller's buffer, and nil for a longer one.
func lowered(buffer *[16]byte, word []byte) []byte {
	if len(word) > len(buffer) {
		return nil
	}
	for i, c := range word {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		buffer[i] = c
	}
	return buffer[:len(word)]
}
