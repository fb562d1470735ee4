package traces

// This file joins the dialects of package logs to the reading of rows.

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/traces/internal/logs"
)

// maxSampleCells bounds the memory for the rows of a log's first lines.
const maxSampleCells = 1 << 20

func logFormats() []format {
	var formats []format
	for _, d := range logs.Dialects {
		formats = append(formats, format{name: d.Name, carries: everything, hasColumns: true, isLog: true, open: func(s *source) (decodeFunc, error) {
			sample := s.lines.sampleTexts()
			log := d.Open(sample, nil)
			if later := s.laterNames(log.Fields, true); len(later) > 0 {
				log = d.Open(sample, later)
			}
			return s.openLog(log)
		}})
	}
	return append(formats, format{name: "pattern", carries: everything, hasColumns: true, isLog: true, open: openPattern})
}

func openPattern(s *source) (decodeFunc, error) {
	if s.options.Pattern == "" {
		return nil, fmt.Errorf("%s: the pattern format needs Options.Pattern", s.name)
	}
	return s.openLog(logs.Matching(regexp.MustCompile(s.options.Pattern))) // it was validated
}

// laterNames returns the fields that the user names and the first lines lack, as later lines may have them.
func (s *source) laterNames(fields []string, withKey bool) []string {
	if s.lines.whole {
		return nil
	}
	chosen := s.options.Columns.byRole()
	names := slices.Clone(chosen[keyRole+1:])
	if withKey {
		names = append(names, strings.Split(chosen[keyRole], ",")...)
	}
	conditions, _ := parseWhere(s.options.Where) // it was validated
	for _, c := range conditions {
		if _, err := chosenColumn(fields, c.column); err != nil {
			s.warnf("field %q of Options.Where is not in the first lines; where it is missing, it counts as empty", c.column)
		}
		names = append(names, c.column)
	}
	return slices.DeleteFunc(names, func(name string) bool {
		_, err := chosenColumn(fields, name)
		return err == nil || name == "" || name == "-" || isDigits([]byte(name))
	})
}

// sampleRows returns the rows of a log's first lines, or if there are none, what is wrong with the first.
func (s *source) sampleRows(log *logs.Log) (rows [][][]byte, err error) {
	keep := func(cells logs.Row) {
		if len(rows)*len(cells) < maxSampleCells {
			rows = append(rows, cloneCells(cells))
		}
	}
	parser, sound := log.NewParser(logs.Needs{}), false
	for _, line := range s.lines.sample {
		problem := parser.Parse(line.text, keep)
		if _, leftOut := errtype.As[logs.NoRequest](problem); leftOut {
			sound = true
		} else if problem != nil && err == nil {
			err = s.lines.errorAt(line.number, fmt.Errorf("%s: %w", quote(toUTF8(line.text)), problem))
		}
	}
	if parser.Finish(keep); len(rows) > 0 || sound || s.options.MaxSkipped == 1 {
		return rows, nil
	}
	return nil, err
}

func cloneCells(cells [][]byte) [][]byte {
	clone := make([][]byte, len(cells))
	for i, cell := range cells {
		clone[i] = slices.Clone(cell)
	}
	return clone
}

func (s *source) openLog(log *logs.Log) (decodeFunc, error) {
	sample, err := s.sampleRows(log)
	if err != nil {
		return nil, err
	}
	rows, err := s.newRowReader(log.Fields, sample)
	if err == nil {
		err = rows.findLogColumns(log.DurationUnit)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: in the %s format, %w", s.name, s.info.Format, err)
	}
	if s.facts = log.Notes; s.options.Columns.Op == "" && log.Operations != "" {
		rows.facts[opRole] = log.Operations
	}
	if s.options.Columns.Latency == "" {
		s.facts = append(s.facts, log.LatencyNotes...)
	}
	for _, doubt := range log.Doubts {
		if s.options.Columns.Key == "" {
			s.warnf("%s", doubt)
		}
	}
	if err := rows.start('.'); err != nil {
		return nil, err
	}
	var warned []string
	late := func(name string) error {
		const enough = 5
		if err := rows.checkLateField(name); err != nil && len(warned) < enough && !slices.Contains(warned, name) {
			warned = append(warned, name)
			s.warnf("line %d: %v", s.lines.number, err)
		}
		return nil
	}
	return s.logDecoder(log.NewParser(logs.Needs{Fields: rows.used, Late: late}), rows, true), nil
}

// checkLateField refuses a field that matters but came too late for [Reader.Info] to announce it.
func (r *rowReader) checkLateField(name string) error {
	chosen := r.source.options.Columns.byRole()
	for role := sizeRole; role <= ttlRole; role++ {
		if rank, _ := role.match(name); rank == 0 && chosen[role] == "" && r.columns[role].index == absent {
			return fmt.Errorf("field %s is not in the first lines; name it as the %v column (%s)", quote([]byte(name)), role, role.option())
		}
	}
	if r.lateKeyAdvice != nil {
		if advice := r.lateKeyAdvice(name); advice != "" {
			return fmt.Errorf("field %s is not in the first lines, and is no part of the key; %s", quote([]byte(name)), advice)
		}
	}
	return nil
}

// logDecoder returns the requests in the rows that a parser finds in the remaining lines.
func (s *source) logDecoder(parser logs.Parser, rows *rowReader, skipsBroken bool) decodeFunc {
	d := &logDecoder{source: s, parser: parser, rows: rows, skipsBroken: skipsBroken}
	d.emit = d.addRow
	return d.decode
}

type logDecoder struct {
	*source
	parser      logs.Parser
	rows        *rowReader
	skipsBroken bool
	emit        func(logs.Row)

	// ready holds the requests of one line, of which so many were taken.
	ready  []Request
	taken  int
	run    run
	rowErr error
	ended  bool
}

func (d *logDecoder) decode(batch []Request) (int, error) {
	for i := range batch {
		for d.taken == len(d.ready) {
			if err := d.nextLine(); err != nil {
				return i, err
			}
		}
		batch[i] = d.ready[d.taken]
		d.taken++
	}
	return len(batch), nil
}

func (d *logDecoder) addRow(cells logs.Row) {
	d.run = run{count: 1}
	if err := d.rows.read(cells, &d.run); err != nil {
		d.rowErr = err
	} else if d.run.count > 0 {
		d.ready = append(d.ready, d.run.Request)
	}
}

func (d *logDecoder) nextLine() error {
	d.ready, d.taken, d.rowErr = d.ready[:0], 0, nil
	if d.ended {
		if err := d.skips.check(alwaysSkipped, d.options.MaxSkipped); err != nil {
			return fmt.Errorf("%s: %w", d.name, err)
		}
		return io.EOF
	}
	line, err := d.lines.next()
	switch {
	case err == nil && len(trim(line)) == 0:
		return nil
	case err == nil:
		d.skips.lines++
		err = d.parser.Parse(line, d.emit)
	case errors.Is(err, io.EOF):
		d.parser.Finish(d.emit)
		d.ended, err = true, nil
	case d.skipsBroken && errors.Is(err, errLongLine):
		d.lines.dropLongLine()
		d.skips.lines++
		err = errLongLine
	default:
		return err
	}
	if err == nil {
		if err = d.rowErr; err == nil {
			return nil
		}
	}
	return d.skip(line, err)
}

func (d *logDecoder) skip(line []byte, problem error) error {
	if reason, ok := errtype.As[logs.NoRequest](problem); ok {
		d.skips.leaveOut(reason)
		return nil
	}
	if d.skipsBroken {
		d.skips.skip(d.lines.number, line, problem)
		problem = d.skips.check(skippedBeforeEnd, d.options.MaxSkipped)
	}
	if problem != nil {
		return d.lines.errorAt(d.lines.number, problem)
	}
	return nil
}
