package traces

// This file finds the column of load times. Few replays need one, so a column that the user did not
// name never stops a trace from being read: it is left out, with a warning that says why.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

var errNoLatencyUnit = errors.New("has no unit; set the latency unit (Options.LatencyUnit)")

// latency reads a number in the column's unit, or a length of time that has its own, as "1.5ms" does.
// The unit is zero if the column has none. Servers log -1 where the origin gave no answer.
func (m decimalMark) latency(cell []byte, unit uint64) (time.Duration, error) {
	if isMissing(cell) || string(cell) == "-1" {
		return 0, nil
	}
	number := cell
	if cell[len(cell)-1]-'0' > 9 {
		end := bytes.LastIndexAny(cell, "0123456789") + 1
		if own := timeUnits[strings.ToLower(string(trim(cell[end:])))]; own != 0 {
			number, unit = cell[:end], own
		}
	}
	n, _, err := m.scaled(number, unit)
	if err == nil && unit == 0 {
		if n, exact, _ := m.scaled(number, 1); n != 0 || !exact {
			return 0, fmt.Errorf("latency %s %w", quote(cell), errNoLatencyUnit)
		}
	}
	if err == nil {
		return time.Duration(min(n, math.MaxInt64)), nil
	}
	if d, ok := parseSpan(string(cell)); ok && d >= 0 {
		return d, nil
	}
	return 0, fmt.Errorf("latency %w", err)
}

// settleLatency decides from the sample whether the parser reads load times.
func (s *source) settleLatency(p *rowParser, headers []string, sample []row) {
	c := &p.columns[latencyRole]
	if s.info.LoadTimes = false; c.index == absent {
		return
	}
	c.unit = cmp.Or(uint64(s.options.LatencyUnit), c.unit)
	for _, cells := range sample {
		p.latencyMark = cmp.Or(p.latencyMark, markShownBy(cells[latencyRole], false))
	}
	p.latencyMark = cmp.Or(p.latencyMark, p.mark)
	if s.options.Columns.Latency == "" {
		if err := p.doubtLatency(headers, sample); err != nil {
			s.warnf("column %s is left out: %v", quote([]byte(headers[c.index])), err)
			c.index = absent
			return
		}
		p.noteBadLatency = s.warnOnce("the latency in line %d cannot be read; that and any like it count as unknown")
	}
	s.info.LoadTimes = true
}

// doubtLatency says why a column that was found by its name should not be trusted.
func (p *rowParser) doubtLatency(headers []string, sample []row) error {
	c := p.columns[latencyRole]
	rank, _ := latencyRole.match(headers[c.index])
	if i := slices.IndexFunc(headers[c.index+1:], func(header string) bool {
		other, _ := latencyRole.match(header)
		return other == rank && rank != absent && !p.inLog
	}); i >= 0 {
		return fmt.Errorf("the latency could as well be %s; choose the latency column (Options.Columns.Latency)", quote([]byte(headers[c.index+1+i])))
	}
	var firstErr error
	var good, bad int
	for _, cells := range sample {
		switch d, err := p.latencyMark.latency(cells[latencyRole], c.unit); {
		case errors.Is(err, errNoLatencyUnit):
			return err
		case err != nil:
			firstErr, bad = cmp.Or(firstErr, err), bad+1
		case d > 0:
			good++
		}
	}
	switch {
	case bad > good:
		return firstErr
	case good == 0 && c.unit == 0:
		return fmt.Errorf("it %w", errNoLatencyUnit)
	}
	return nil
}

func (p *rowParser) parseLatency(cell []byte, out *Request) (err error) {
	if out.LoadTime, err = p.latencyMark.latency(cell, p.columns[latencyRole].unit); err != nil && p.noteBadLatency != nil {
		p.noteBadLatency()
		return nil
	}
	return err
}
