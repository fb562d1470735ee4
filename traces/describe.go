package traces

// This file words what [Reader.Understood] returns.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

func (r *rowReader) describeColumns(columns ...int) string {
	var names []string
	for _, i := range columns {
		switch {
		case i == absent:
		case r.headers[i] == "":
			names = append(names, fmt.Sprint("column ", i+1))
		default:
			names = append(names, quote(toUTF8([]byte(r.headers[i]))))
		}
	}
	return strings.Join(names, " and ")
}

func (r *rowReader) describe(sample []row) {
	s, p := r.source, r.parser
	written := textFields(everything)
	isOwn := func(header string) bool {
		return slices.ContainsFunc(written, func(f textField) bool { return f.name == header })
	}
	if !s.isLogged && !s.options.needsColumns() && !slices.ContainsFunc(r.headers, func(header string) bool { return !isOwn(header) }) {
		return // the columns are as a Writer names them, which leaves nothing to guess
	}
	example := func(role role) []byte {
		for _, cells := range sample {
			if !isMissing(cells[role]) {
				return cells[role]
			}
		}
		return nil
	}
	var facts []string
	add := func(name string, role role, detail string) {
		if fact := cmp.Or(r.facts[role], r.describeColumns(r.columns[role].index)); fact != "" {
			facts = append(facts, name+": "+fact+detail)
		}
	}

	var keyDetail string
	if s.options.KeyPattern != "" {
		keyDetail = ", cut by the pattern"
	}
	if key := example(keyRole); key != nil {
		keyDetail += ", such as " + quote(toUTF8(key))
	}
	add("key", keyRole, keyDetail)
	if !p.writes && r.facts[opRole] == "" {
		r.facts[opRole] = "every row is a read"
	}
	add("operation", opRole, "")
	add("size", sizeRole, ", in "+sizeUnitName(r.columns[sizeRole].unit))
	assumed, isUnix := p.clock.assumedUnit(example(timeRole))
	if isUnix && p.clock.unit == 0 {
		add("time", timeRole, ", in "+timeUnitName(assumed)+" since 1970")
	} else {
		add("time", timeRole, describeUnit(example(timeRole), p.clock.unit, assumed, "Options.TimeUnit"))
	}
	add("TTL", ttlRole, describeUnit(example(ttlRole), r.columns[ttlRole].unit, uint64(time.Second), "Options.TTLUnit"))
	if s.info.LoadTimes {
		known, assumed := r.columns[latencyRole].unit, uint64(0)
		if r.latencyAssumed {
			known, assumed = 0, known
		}
		add("latency", latencyRole, describeUnit(example(latencyRole), known, assumed, "Options.LatencyUnit"))
		if r.hitStatus != "" {
			facts = append(facts, "where "+r.hitStatus+" shows a hit, the latency is that of the key's last miss, or else the mean of the misses")
		}
	}
	s.facts = append(facts, s.facts...)
}

// describeUnit names the option that sets a unit, where the file does not give one.
func describeUnit(example []byte, known, assumed uint64, option string) string {
	_, _, notNumber := decimalMark('.').scaled(example, 1)
	switch {
	case example != nil && (notNumber != nil || known == 0 && assumed == 0):
		return ", such as " + quote(toUTF8(example))
	case known != 0:
		return ", in " + timeUnitName(known)
	case assumed != 0:
		return ", taken to be in " + timeUnitName(assumed) + " (" + option + ")"
	}
	return ""
}

func timeUnitName(unit uint64) string {
	names := map[uint64]string{1: "nanoseconds", 1e3: "microseconds", 1e6: "milliseconds", 1e9: "seconds"}
	return cmp.Or(names[unit], "units of "+time.Duration(unit).String())
}

func sizeUnitName(unit uint64) string {
	if unit <= 1 {
		return "bytes"
	}
	return fmt.Sprintf("units of %d bytes", unit)
}

// understood is a heading and indented facts, or empty for a format that leaves nothing to guess.
func (s *source) understood() string {
	if len(s.facts) == 0 {
		return ""
	}
	heading := s.name + ": read in the " + s.info.Format + " format"
	if s.envelope != "" {
		heading += fmt.Sprintf(", from the field %q of each line", s.envelope)
	}
	return heading + "\n  " + strings.Join(s.facts, "\n  ")
}

// layout is the same for files that were understood alike.
func (s *source) layout() string {
	var layout strings.Builder
	layout.WriteString(s.info.Format)
	for _, fact := range s.facts {
		fact, _, _ = strings.Cut(fact, ", such as ")
		layout.WriteString(fact)
	}
	return layout.String()
}
