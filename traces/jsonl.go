package traces

// This file reads JSON Lines, as a table whose headers are the field names in the first lines.

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/winnow/winnow/traces/internal/logs"
)

func looksLikeJSON(line []byte) bool {
	rest := bytes.TrimLeft(line, "[ \t")
	if rest, ok := bytes.CutPrefix(rest, []byte("{")); ok {
		rest = trim(rest)
		return len(rest) == 0 || rest[0] == '"'
	}
	return len(rest) == 0
}

func openJSONLines(s *source) (decodeFunc, error) {
	s.skipTitle(captionLines(s.lines.sample))
	first, texts := s.lines.sample[0], s.lines.sampleTexts()
	log, topLevel := logs.JSON(texts, nil)
	sample, _ := s.sampleRows(log) // a broken line is reported when it is read
	if bytes.HasPrefix(trim(first.text), []byte("[")) && looksLikeJSON(first.text) {
		sample = nil
	}
	isLog := s.isLog(log.Fields, topLevel, sample)
	if later := s.laterNames(log.Fields, isLog); len(later) > 0 {
		log, topLevel = logs.JSON(texts, later)
		sample, _ = s.sampleRows(log)
	}
	if isLog {
		return s.openLog(log)
	}

	if err := logs.CheckObject(first.text); err != nil {
		return nil, s.lines.errorAt(first.number, err)
	}
	rows, err := s.newRowReader(log.Fields, sample)
	if err == nil {
		err = rows.findTraceColumns(s.options.Columns, topLevel)
	}
	if err != nil {
		return nil, s.lines.errorAt(first.number, err)
	}
	rows.dropMetaColumns()
	rows.steps = append(rows.steps, func(_ [][]byte, picked *row) error {
		if len(picked[keyRole]) == 0 {
			return fmt.Errorf("the key, field %q, is missing or empty", log.Fields[rows.columns[keyRole].index])
		}
		return nil
	})
	if err := rows.start('.'); err != nil {
		return nil, err
	}
	rows.parser.mark, rows.parser.latencyMark = '.', '.' // JSON has no locale
	return s.logDecoder(log.NewParser(logs.Needs{Fields: rows.used, Late: rows.checkLateField, Strict: true}), rows, false), nil
}

// isLog tells a log from a trace, in the formats that hold either. A log has messages or levels, or is
// a web server's, or has its key in a nested field.
func (s *source) isLog(headers []string, topLevel int, sample [][][]byte) bool {
	if len(sample) == 0 {
		return false
	}
	r := &rowReader{headers: headers, sample: sample}
	isTopLevel := func(i int) bool { return i < topLevel }
	if slices.ContainsFunc(r.named("msg", "message"), isTopLevel) || r.isWebLog() ||
		r.filled(r.named(levelNames...), func(cell []byte) bool { return !isDigits(cell) }) != absent {
		return true
	}
	keys := append(r.candidates(keyRole), r.findWebColumns().url)
	return s.options.Columns.Key == "" && !slices.ContainsFunc(r.candidates(keyRole), isTopLevel) && keys[0] != absent
}
