package traces

import (
	"math"
	"slices"
)

// minNumbersUnderTitle is how many numbers must follow a line of text for it to be a title, and not
// a key of a file that mixes both.
const minNumbersUnderTitle = 8

func isNumberLine(line sampleLine) bool { return isDigits(withoutQuotes(line.text)) }

// hasSeveralWords passes over a line like "GET /a", which is a usual key.
func hasSeveralWords(line []byte) bool {
	words := splitWords(line, nil)
	return words > 2 || words == 2 && !isRequestLine(line)
}

func isLIRSMarker(line []byte) bool { return string(trim(line)) == "*" }

// titleOverNumbers returns how many lines of text stand above a sample that is otherwise numbers.
func titleOverNumbers(sample []sampleLine) int {
	n := slices.IndexFunc(sample, isNumberLine)
	if n < 0 || n > maxTitleLines || len(sample)-n < minNumbersUnderTitle || !allNumbers(sample[n:]) ||
		slices.ContainsFunc(sample[:n], func(line sampleLine) bool { return len(line.text) > maxTitleLength }) {
		return 0
	}
	return n
}

func allNumbers(sample []sampleLine) bool {
	return !slices.ContainsFunc(sample, func(line sampleLine) bool { return !isNumberLine(line) && !isLIRSMarker(line.text) })
}

func openKeys(s *source) (decodeFunc, error) {
	detected := s.options.Format == ""
	switch header, found := findHeader(s.lines.sample, ""); {
	case found && len(header.headers) == 1:
		s.skipTitle(header.first + 1)
	case found:
		s.warnf("each whole line counts as a key, though the file has the header of a table")
	case detected:
		s.skipTitle(titleOverNumbers(s.lines.sample))
	}
	if sample := s.lines.sample; len(sample) > 1 && plainName(string(sample[1].text)) == "key" {
		s.warnf("the first lines count as keys, though line %d could be a header", sample[1].number)
	}
	onlyNumbers := detected && allNumbers(s.lines.sample)
	if sample := s.lines.sample; detected && !onlyNumbers && len(sample) > 0 {
		s.facts = []string{"key: the whole line, such as " + quote(toUTF8(withoutQuotes(sample[0].text))), "operation: every line is a read"}
		if countLines(sample, hasSeveralWords) > len(sample)/2 {
			s.warnf("each whole line counts as a key, though the lines have several words; " +
				"if this is a log, pick out the key and the operation with Options.Pattern, and if not, set Options.Format to keys")
		}
	}
	return s.lines.decoder(func(line []byte, out *run) (err error) {
		key := withoutQuotes(line)
		if n, ok := parseDigits(key); ok && key[0] != '0' {
			out.Key = n
			return nil
		}
		if onlyNumbers && isLIRSMarker(key) { // a lirs file whose first marker is beyond the sample
			out.count = 0
			return nil
		}
		if onlyNumbers && !isDigits(key) {
			s.warnf("line %d, %s, counts as a key, though all before it are numbers", s.lines.number, quote(key))
			onlyNumbers = false
		}
		out.Key, err = keyOf(key)
		return err
	}), nil
}

func parseLIRS(line []byte, out *run) (err error) {
	if isLIRSMarker(line) {
		out.count = 0
		return nil
	}
	out.Key, err = parseNumber("block", trim(line), math.MaxUint64)
	return err
}
