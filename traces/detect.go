package traces

// This file tells a file's format. Nearly any text can be read as keys and any bytes as numbers, so
// the danger is not failing but succeeding wrongly. Two rules follow. A file that fits two formats
// is an error. And a file that mostly fits one is given to that format, whose reader then reports
// the broken line, and does not fall through to a laxer one.

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/files/formatname"
	"github.com/winnow/winnow/internal/observe/recording"
	"github.com/winnow/winnow/traces/internal/logs"
)

// chooseFormat also sets s.lines, if the format is text.
func (s *source) chooseFormat() (format, error) {
	marked := formatByMagic(s.head)
	text, isText := asText(s.data, s.head)
	if isText = isText && marked == ""; isText {
		text, s.envelope = s.withoutEnvelopes(text)
	}

	f, err := formatNamed(s.options.Format)
	if s.options.Pattern != "" {
		f, err = formatNamed("pattern")
	}
	named := err == nil
	if !named {
		f, named = formatByExtension(s.name)
		named = named && marked == "" && s.envelope == "" && (f.binary && !isPlainText(s.head) || !f.binary && isText)
	}
	switch {
	case named && marked != "" && f.name != marked:
		return f, fmt.Errorf("%s: byte 0: the file has the %s format, not %s", s.name, marked, f.name)
	case named && f.binary && isPlainText(s.head):
		return f, fmt.Errorf("%s: byte 0: the file is text, but %s is a binary format", s.name, f.name)
	case named && !f.binary && !isText:
		return f, fmt.Errorf("%s: byte %d: the file is binary or damaged, but %s is a text format",
			s.name, max(bytes.IndexByte(s.head, 0), 0), f.name)
	}
	if named && !f.binary || !named && isText {
		if s.lines, err = newLineReader(s.name, text); err != nil {
			return f, err
		}
	}
	if !named {
		candidates, reason := s.candidates(marked)
		if len(candidates) > 1 {
			return f, fmt.Errorf("%s: the format is ambiguous: %s; choose a format from %s (Options.Format)",
				s.name, reason, strings.Join(candidates, ", "))
		}
		f, _ = formatNamed(candidates[0])
	}
	if s.options.needsColumns() && !f.hasColumns {
		return f, fmt.Errorf("%s: columns were chosen, cut or filtered, but the %s format has a fixed layout", s.name, f.name)
	}
	return f, nil
}

// formatByMagic returns the format that a file's first bytes prove, or "".
func formatByMagic(head []byte) string {
	if bytes.HasPrefix(head, []byte(recording.Magic[:min(len(head), len(recording.Magic))])) { // it may be cut off there
		return "winnow"
	}
	for _, f := range formats {
		// A key of a text file could start as Parquet does.
		if f.magic != "" && bytes.HasPrefix(head, []byte(f.magic)) && bytes.ContainsFunc(head, isControl) {
			return f.name
		}
	}
	return ""
}

// formatByExtension does not trust ".csv", which several formats use. Nor does it take a name such as
// "calls.redis" or "www.access" for that of a format, as the lines of a log show theirs.
func formatByExtension(name string) (format, bool) {
	f, err := formatNamed(formatname.OfPath(Formats(), name))
	return f, err == nil && f.name != "csv" && !f.isLog
}

// candidates returns the formats that the file may have, and if there are several, why.
func (s *source) candidates(marked string) (names []string, reason string) {
	switch {
	case marked != "":
		return []string{marked}, ""
	case s.lines != nil:
		return s.textCandidates()
	}
	if looksLikeOracle(s.head) {
		names = append(names, "oracle-general")
	}
	if looksLikeVSCSI(s.head) {
		names = append(names, "vscsi")
	}
	if names == nil {
		return []string{"cache2k", "corda", "scarab", "oracle-general", "vscsi"},
			"the file is binary, with no header or pattern that shows the size of a record"
	}
	return names, "the records fit more than one layout"
}

func (s *source) textCandidates() (names []string, reason string) {
	sample := s.lines.sample
	if looksLikeJSON(sample[captionLines(sample)].text) || countLines(sample, looksLikeJSON) > len(sample)/2 ||
		countLines(sample, logs.FitsConsoleJSON) > len(sample)/3 {
		return []string{"jsonl"}, ""
	}
	header, found := findHeader(sample, s.options.Columns.Key)
	dialect, isLog := logs.Detect(s.lines.sampleTexts())
	if (!isLog || dialect.Name == "logfmt") && countLines(sample, logs.FitsPrefixedJSON) > len(sample)/3 {
		dialect, isLog = logs.Dialect{Name: "jsonl", Fits: logs.FitsPrefixedJSON}, true
	}
	switch {
	// A table may hold a log's lines in a column. And a key that is chosen by number is a log's word.
	case isLog && (!found || dialect.Name == "w3c" || dialect.Fits(sample[header.first].text)) && !isDigits([]byte(s.options.Columns.Key)):
		return []string{dialect.Name}, ""
	case found && isMeta(header.headers):
		return []string{"meta"}, ""
	case found, s.options.needsColumns():
		return []string{"csv"}, ""
	}
	if names, reason := s.fixedLayoutCandidates(sample[captionLines(sample):]); names != nil {
		return names, reason
	}
	if countLines(sample, looksLikeRow) > len(sample)/2 || looksLikeCommands(sample) {
		return []string{"csv", "keys"}, fmt.Sprintf(`the lines have several fields and none is headed like "key": `+
			"choose the key column (Options.Columns.Key) from %s, or give a pattern (Options.Pattern), or take each whole line as a key", listColumns(guessLayout(sample).headers))
	}
	// Without markers, lirs and keys give the same requests.
	if allNumbers(sample) && countLines(sample, isLIRSMarker) > 0 {
		return []string{"lirs"}, ""
	}
	return []string{"keys"}, ""
}

// looksLikeCommands reports whether the lines are like "GET a" and "SET a", which name one key.
func looksLikeCommands(sample []sampleLine) bool {
	var counts [Delete + 1]int
	for _, line := range sample {
		if verb, _, hasKey := bytes.Cut(trim(line.text), []byte(" ")); hasKey {
			if op, known := opNamed(verb); known {
				counts[op]++
			}
		}
	}
	changes := counts[Set] + counts[Delete]
	return counts[Get] > 0 && changes > 0 && counts[Get]+changes > len(sample)/2
}

func countLines(sample []sampleLine, matches func(line []byte) bool) int {
	count := 0
	for _, line := range sample {
		if matches(line.text) {
			count++
		}
	}
	return count
}

// captionLines returns how many lines above a fixed layout are comments, or names of its fields.
func captionLines(sample []sampleLine) int {
	isSeparator := func(r rune) bool { return strings.ContainsRune(" ,;\t", r) }
	for i, line := range sample[:min(len(sample), maxTitleLines)] {
		text := trim(line.text)
		names := len(text) <= maxTitleLength && !bytes.ContainsAny(text, "0123456789") &&
			len(bytes.FieldsFunc(text, isSeparator)) >= 3 && !looksLikeJSON(text)
		if !isComment(text) && !names {
			return i
		}
	}
	return 0
}

// isComment includes the line in which a spreadsheet names its delimiter.
func isComment(line []byte) bool {
	return line[0] == '#' || startsFold(line, "// ") || startsFold(line, "sep=") && len(line) <= len("sep=,")
}

// fixedLayoutCandidates tries each format on the sample, and keeps those that read the most lines.
func (s *source) fixedLayoutCandidates(sample []sampleLine) (names []string, reason string) {
	parsed, most := map[string][]run{}, (len(sample)+1)/2
	for _, f := range formats {
		if f.newParser == nil || f.name == "lirs" {
			continue
		}
		runs := parseSample(sample, f.newParser(s.options), len(sample)-most)
		if len(runs) > most {
			names, most = nil, len(runs)
		}
		if len(runs) == most {
			names, parsed[f.name] = append(names, f.name), runs
		}
	}
	// Four numbers are an arc line, and also an lrb line with an extra field.
	if slices.Equal(names, []string{"arc", "lrb"}) && !sortedWithSizes(parsed["lrb"]) {
		return []string{"arc"}, ""
	}
	if slices.Equal(names, []string{"lrb"}) && !sortedWithSizes(parsed["lrb"]) {
		if splitWords(sample[0].text, nil) == 4 {
			return []string{"arc"}, ""
		}
		return nil, ""
	}
	if slices.Equal(names, []string{"lrb"}) && idsChangeSize(parsed["lrb"]) {
		return append(names, "csv"), "the lines are numbers, but the second is more like a device than an id, as in DiskSim; " +
			"the key may be in other columns (Options.Columns.Key, such as 2,3)"
	}
	if slices.Equal(names, []string{"lrb", "adaptsize"}) {
		if !sortedWithSizes(parsed["lrb"]) {
			return append(names, "csv"), "the lines have three numbers, but do not look like a rising time, an id and a size"
		}
		if s.lines.whole && sizesAreFixed(parsed["lrb"]) {
			return []string{"lrb"}, ""
		}
		return names, `the lines are "time id size", and an id with another size is the same key in lrb but a new one in adaptsize`
	}
	return names, "the lines fit more than one layout"
}

// parseSample returns the lines that parse, and gives up after so many that do not.
func parseSample(sample []sampleLine, parse lineParser, maxFailures int) []run {
	var runs []run
	for i, line := range sample {
		out := run{count: 1}
		if parse(line.text, &out) == nil {
			runs = append(runs, out)
		} else if i+1-len(runs) > maxFailures {
			return nil
		}
	}
	return runs
}

// sortedWithSizes reports whether the times rise, but for a few, and most sizes are known.
func sortedWithSizes(runs []run) bool {
	stepsBack, sized := 0, 0
	for i, r := range runs {
		if i > 0 && r.Time < runs[i-1].Time {
			stepsBack++
		}
		if r.Size > 0 {
			sized++
		}
	}
	return stepsBack <= len(runs)/20 && 2*sized >= len(runs)
}

// idsChangeSize reports whether an id has more than three sizes, on average.
func idsChangeSize(runs []run) bool {
	ids, pairs := map[uint64]bool{}, map[uint64]bool{}
	for _, r := range runs {
		ids[r.Key], pairs[joinKeys(r.Key, uint64(r.Size))] = true, true
	}
	return len(pairs) > 3*len(ids)
}

func sizesAreFixed(runs []run) bool {
	sizes := map[uint64]uint32{}
	for _, r := range runs {
		if size, seen := sizes[r.Key]; seen && size != r.Size {
			return false
		}
		sizes[r.Key] = r.Size
	}
	return true
}
