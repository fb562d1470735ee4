package traces

// This file turns the cells of a row into requests, for every format that has columns.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"time"
)

// row holds a row's cells by role.
type row [roleCount][]byte

type rowParser struct {
	columns [roleCount]column
	mark    decimalMark
	clock   clock
	writes  bool
	joined  []byte
	// inLog says that the columns were weighed against their rivals, by findLogColumns.
	inLog bool
	// floatKeys says that keys are written like 42.0, as by a data frame with a gap in that column.
	floatKeys bool
	// noteNoSize is told of a request without a size, where that has no usual meaning.
	noteNoSize func()
	// latencyMark is apart from mark, so that a column which may be left out never changes the others.
	latencyMark decimalMark
	// noteBadLatency is told of a latency that cannot be read, where that is no error.
	noteBadLatency func()
}

var (
	floatKey       = regexp.MustCompile(`^\d+\.0$`)
	roundedKey     = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)
	beyondDuration = regexp.MustCompile(`^[1-9]\d{10,}$`)
	// A spreadsheet stores a time as days since 1900. These are the years 2009 to 2064.
	dayNumber        = regexp.MustCompile(`^[45]\d{4}([.,]\d+)?$`)
	preciseDayNumber = regexp.MustCompile(`[.,]\d{5}`)
)

// newRowParser learns from the sample how the file spells its values. Failing evidence, the decimal
// mark is the given one.
func (s *source) newRowParser(columns [roleCount]column, headers []string, sample []row, usualMark decimalMark) (*rowParser, error) {
	some := func(r role, matches func([]byte) bool) bool {
		return slices.ContainsFunc(sample, func(cells row) bool { return matches(cells[r]) })
	}
	every := func(r role, matches func([]byte) bool) bool {
		return len(sample) > 0 && !some(r, func(cell []byte) bool { return !matches(cell) })
	}
	p := &rowParser{columns: columns, inLog: s.isLogged, floatKeys: every(keyRole, floatKey.Match)}
	p.writes = p.has(opRole) && !some(opRole, isSCSICommand)
	s.info.Sizes, s.info.Times, s.info.Writes, s.info.TTLs = p.has(sizeRole), p.has(timeRole), p.writes, p.has(ttlRole)

	p.clock.unit = cmp.Or(uint64(s.options.TimeUnit), columns[timeRole].unit)
	p.clock.compact = p.clock.unit == 0 && every(timeRole, isCompactDate)
	p.columns[ttlRole].unit = cmp.Or(uint64(s.options.TTLUnit), columns[ttlRole].unit)
	if p.columns[ttlRole].unit == 0 && every(ttlRole, beyondDuration.Match) {
		s.warnf("TTL %s is taken for seconds, and so for no limit; see Options.TTLUnit", quote(sample[0][ttlRole]))
	}
	for _, cells := range sample {
		p.mark = cmp.Or(p.mark, markShownBy(cells[timeRole], false), markShownBy(cells[ttlRole], false),
			markShownBy(cells[sizeRole], columns[sizeRole].unit <= 1))
		p.clock.order = cmp.Or(p.clock.order, orderShownBy(string(p.timeIn(&cells))))
	}
	p.mark = cmp.Or(p.mark, usualMark)
	s.settleLatency(p, headers, sample)

	if p.has(sizeRole) && every(sizeRole, isMissing) {
		s.warnf("the size column is empty in the first rows; an empty size counts as 0")
	} else if p.has(sizeRole) && !p.writes && !p.inLog { // a miss, a delete or a response with no body has none
		p.noteNoSize = s.warnOnce("line %d has no size; that and any like it count as 0")
	}
	if len(sample) > 0 && p.clock.order == unknownOrder {
		if date := shortDate.Find(p.timeIn(&sample[0])); date != nil {
			s.warnf("the date %s could start with the day or the month; taking the month", quote(date))
		}
	}
	if p.clock.unit == 0 && every(timeRole, dayNumber.Match) && some(timeRole, preciseDayNumber.Match) {
		return nil, s.lines.errorAt(s.lines.nextNumber(), fmt.Errorf(
			"time %s is ambiguous: it could be seconds, or a spreadsheet's days; set the time unit (Options.TimeUnit), or save the column as dates",
			quote(sample[0][timeRole])))
	}
	return p, nil
}

func (p *rowParser) has(r role) bool { return p.columns[r].index != absent }

// timeIn returns a row's time, joined to its date if that has a column of its own.
func (p *rowParser) timeIn(cells *row) []byte {
	date, t := cells[dateRole], cells[timeRole]
	if len(date) > 0 && (len(t) == len(time.TimeOnly) && t[2] == ':' && t[5] == ':' || clockTime.Match(t)) {
		p.joined = append(append(append(p.joined[:0], date...), ' '), t...)
		return p.joined
	}
	return t
}

func (p *rowParser) parse(cells *row, out *run) (err error) {
	key := cells[keyRole]
	if n := len(key); n > 4 && key[n-3] == '+' && roundedKey.Match(key) {
		return fmt.Errorf("key %s was rounded by a spreadsheet, which merges keys; export that column as text", quote(key))
	}
	if p.floatKeys {
		key = bytes.TrimSuffix(key, []byte(".0"))
	}
	if out.Key, err = keyOf(key); err != nil {
		return err
	}
	if cell := cells[sizeRole]; !isMissing(cell) {
		if out.Size, err = p.mark.size(cell, max(p.columns[sizeRole].unit, 1)); err != nil {
			return err
		}
	} else if p.noteNoSize != nil {
		p.noteNoSize()
	}
	if p.has(timeRole) {
		if len(cells[timeRole]) == 0 {
			return errors.New("the time is missing")
		}
		if out.Time, err = p.clock.parse(p.timeIn(cells), p.mark); err != nil {
			return err
		}
	}
	if cell := cells[opRole]; p.has(opRole) && len(cell) > 0 && (p.writes || !isSCSICommand(cell)) {
		if !parseOp(cell, &out.Request) || !p.writes {
			return fmt.Errorf("operation %s is unknown; use get, set and delete, or leave the op column out (Options.Columns.Op)", quote(cell))
		}
	}
	if cell := cells[ttlRole]; !isMissing(cell) {
		if out.TTL, err = p.mark.ttl(cell, cmp.Or(p.columns[ttlRole].unit, uint64(time.Second))); err != nil {
			return err
		}
	}
	if p.has(latencyRole) {
		if err = p.parseLatency(cells[latencyRole], &out.Request); err != nil {
			return err
		}
	}
	if p.has(countRole) {
		if out.count, err = parseNumber("op_count", cells[countRole], maxRun); err != nil {
			return err
		}
	}
	if p.has(keySizeRole) && p.has(sizeRole) {
		return addKeySize(&out.Request, cells[keySizeRole])
	}
	return nil
}

// addKeySize adds the key's size to the value's, as a key-value cache stores both. A read with no
// value was a miss when it was traced, and its size stays unknown.
func addKeySize(r *Request, field []byte) error {
	keySize, err := parseNumber("key size", field, math.MaxUint32-uint64(r.Size))
	if r.Size > 0 || r.Op == Set {
		r.Size += uint32(keySize)
	}
	return err
}

func isMissing(cell []byte) bool { return len(cell) == 0 || cell[0]-'0' > 9 && spellsNothing(cell) }

func spellsNothing(cell []byte) bool {
	var buffer [16]byte
	switch string(lowered(&buffer, cell)) {
	case "-", "null", "none", "nan", "na", "n/a", "#n/a", `\n`:
		return true
	}
	return false
}
