package traces

// This file finds a table's delimiter and header. The header is looked for first, because the
// names in it are better evidence of the delimiter than rows are: keys often hold commas and bars.

import (
	"bytes"
	"slices"
	"strings"
)

const (
	// maxTitleLines is how far down a header may be.
	maxTitleLines = 20
	// maxTitleLength is the longest line that can be a title or a header of one column.
	maxTitleLength = 200
	// maxHeaderLength keeps long rows from being searched for names.
	maxHeaderLength = headSize
)

// layout is the arrangement of a table.
type layout struct {
	delimiter byte
	// headers has an empty string for each column if the table has no header.
	headers []string
	// first is the index in the sample of the header, or else of the first row.
	first     int
	hasHeader bool
}

func newLayout(delimiter byte, first int, cells [][]byte, hasHeader bool) layout {
	l := layout{delimiter, make([]string, len(cells)), first, hasHeader}
	if hasHeader {
		for i, cell := range cells {
			l.headers[i] = string(cell)
		}
	}
	return l
}

// findHeader looks for a line that names the key column.
func findHeader(sample []sampleLine, chosenKey string) (layout, bool) {
	firstPart, _, _ := strings.Cut(chosenKey, ",")
	namesKey := func(cell []byte) bool {
		rank, _ := keyRole.match(string(cell))
		name := plainName(string(cell))
		return rank != absent || slices.Contains(sureURLNames, name) ||
			chosenKey != "" && len(cell) > 0 && (name == plainName(chosenKey) || name == plainName(firstPart))
	}
	var best layout
	bestScore := 0
	for i, line := range sample[:min(len(sample), maxTitleLines)] {
		if len(line.text) > maxHeaderLength {
			break
		}
		for _, delimiter := range []byte{',', ';', '\t', '|', ' ', noDelimiter} {
			cells := cellsOf(line.text, delimiter)
			if !slices.ContainsFunc(cells, namesKey) || slices.ContainsFunc(cells, isDigits) {
				continue
			}
			if score := headerScore(sample, i, delimiter, cells); score > bestScore {
				best, bestScore = newLayout(delimiter, i, cells, true), score
			}
		}
	}
	return best, bestScore > 0
}

// headerScore rates line i as the header. It is zero if the line is more likely a title, or a key
// that happens to be a word like "id". A lone name must stand out from keys: by a title or a gap
// above it, or by numbers below.
func headerScore(sample []sampleLine, i int, delimiter byte, cells [][]byte) int {
	if len(cells) == 1 {
		padded := bytes.IndexByte(sample[i].text, delimiter) >= 0 && delimiter != ' '
		notTitle := func(line sampleLine) bool { return !looksLikeTitle(line.text) }
		standsOut := !slices.ContainsFunc(sample[:i], notTitle) || sample[i].number > sample[i-1].number+1 && i <= 2 ||
			i+1 < len(sample) && allNumbers(sample[i+1:]) && !slices.ContainsFunc(sample[:i], isNumberLine)
		if padded || delimiter == noDelimiter && standsOut {
			return 1
		}
		return 0
	}
	var next [][]byte
	for _, line := range sample[i+1:] {
		if next = cellsOf(line.text, delimiter); len(next) > 0 {
			break
		}
	}
	fits := len(next) == len(cells)
	if delimiter == ' ' || delimiter == '|' {
		// These are common inside text keys, so one name is not evidence enough.
		if fits && countUsualNames(cells) > 1 && !bytes.ContainsAny(sample[i].text, ",;") {
			return 2
		}
		return 0
	}
	if fits {
		return 3 + countUsualNames(cells)
	}
	return 2 + countUsualNames(cells)
}

func countUsualNames(cells [][]byte) int {
	count := 0
	for r := range dateRole {
		if slices.ContainsFunc(cells, func(cell []byte) bool { rank, _ := r.match(string(cell)); return rank != absent }) {
			count++
		}
	}
	return count
}

func looksLikeTitle(line []byte) bool {
	line = trim(line)
	return len(line) <= maxTitleLength && (line[0] == '#' || bytes.IndexByte(line, ' ') >= 0 || startsFold(line, "sep="))
}

// guessLayout is for a table whose key column has no usual name. It takes the delimiter that cuts
// most lines into the same number of cells. The first such line is a header if it has no number
// where the next has one, or if it names other columns.
func guessLayout(sample []sampleLine) layout {
	const enough = 100
	sample = sample[:min(len(sample), enough)]
	best, bestLines := layout{delimiter: noDelimiter, headers: []string{""}}, len(sample)/3
	for _, delimiter := range []byte{'\t', ';', ',', '|', ' '} {
		rows := make([][][]byte, len(sample))
		lines, width := map[int]int{}, 0
		for i, line := range sample {
			rows[i], _ = (&splitter{delimiter: delimiter}).split(trimForDelimiter(line.text, delimiter))
			n := len(rows[i])
			if onlyInQuotes(line.text, delimiter) {
				n = 1
			}
			if lines[n]++; n > 1 && (width == 0 || lines[n] > lines[width]) {
				width = n
			}
		}
		// A title is cut by spaces too, so those must do clearly better than a real delimiter.
		if width == 0 || lines[width] <= bestLines || delimiter == ' ' && best.delimiter != noDelimiter {
			continue
		}
		// Lines above the table that hold a number in a cell of their own are broken rows, not titles.
		first := slices.IndexFunc(rows, func(cells [][]byte) bool {
			return len(cells) == width && len(withoutEmptyTail(cells)) > 1 || slices.ContainsFunc(cells, isDigits) && delimiter != ' '
		})
		if first = max(first, 0); len(rows[first]) != width {
			best, bestLines = newLayout(delimiter, first, make([][]byte, width), false), lines[width]
			continue
		}
		hasHeader := !slices.ContainsFunc(rows[first], isDigits) &&
			(countUsualNames(rows[first]) > 0 || first+1 < len(rows) && slices.ContainsFunc(rows[first+1], isDigits))
		best, bestLines = newLayout(delimiter, first, rows[first], hasHeader), lines[width]
	}
	return best
}

// onlyInQuotes reports whether a delimiter is just part of the text between a line's pairs of quotes,
// as a semicolon is in the user agent of an access log.
func onlyInQuotes(line []byte, delimiter byte) bool {
	quoted := false
	for _, c := range line {
		if quoted = quoted != (c == '"'); c == delimiter && !quoted {
			return false
		}
	}
	return !quoted
}

func trimForDelimiter(line []byte, delimiter byte) []byte {
	if delimiter == ' ' {
		return trim(line)
	}
	return line
}

// skipTitle consumes the first n lines of the sample, and tells the user.
func (s *source) skipTitle(n int) {
	if n > 0 {
		last := s.lines.sample[n-1]
		s.warnf("skipped the title or header that ends at line %d, %s", last.number, quote(toUTF8(last.text)))
		s.lines.skipSample(n)
	}
}
