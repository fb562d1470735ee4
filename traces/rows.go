package traces

// This file leads from the cells of a row to its request, for every format that has columns. A row is
// filtered, its cells are picked by role and tidied by the format's steps, and a rowParser reads them.

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/traces/internal/logs"
)

// A step changes the picked cells of a row, or leaves the row out with a [logs.NoRequest].
type step func(cells [][]byte, picked *row) error

// rowReader is built up from a file's first rows, and then reads them all.
type rowReader struct {
	source  *source
	headers []string
	sample  [][][]byte
	columns [roleCount]column
	// used says which columns are looked at.
	used []bool
	// facts says what each role was taken from, where that is more than a column.
	facts [roleCount]string
	// units has those that the file itself gives to columns, by name.
	units map[string]time.Duration
	// latencyAssumed says that the latency's unit is the usual one of the log's writer.
	latencyAssumed bool
	// hitStatus names the column that tells which reads the logged cache served, if there is one.
	hitStatus string
	// lateKeyAdvice, if set, says how to add to the key a field that the first lines lack, or returns "".
	lateKeyAdvice func(name string) string

	steps  []step
	parser *rowParser
	// amends change a request by what else its row holds.
	amends []func(cells [][]byte, out *Request)

	present []role
	picked  row
}

func (s *source) newRowReader(headers []string, sample [][][]byte) (*rowReader, error) {
	r := &rowReader{source: s, headers: headers, sample: sample, used: make([]bool, len(headers))}
	for i := range r.columns {
		r.columns[i].index = absent
	}
	return r, r.addFilter(s.options.Where)
}

// cellAt allows for a short row, and for a column that is absent.
func cellAt(cells [][]byte, i int) []byte {
	if uint(i) < uint(len(cells)) {
		return cells[i]
	}
	return nil
}

func (r *rowReader) use(columns ...int) {
	for _, i := range columns {
		if i != absent {
			r.used[i] = true
		}
	}
}

// narrowSample keeps the rows that matter, unless there are none to learn from.
func (r *rowReader) narrowSample(matters func(cells [][]byte) bool) {
	if kept := slices.DeleteFunc(slices.Clone(r.sample), func(cells [][]byte) bool { return !matters(cells) }); len(kept) > 0 {
		r.sample = kept
	}
}

// findTraceColumns finds the columns of a trace among its first headers, or as the user chose them.
func (r *rowReader) findTraceColumns(chosen Columns, usualHeaders int) error {
	var parts []int
	var err error
	if chosen.Key != "" {
		if parts, err = keyColumns(r.headers, chosen.Key); err != nil {
			return err
		}
		if len(parts) > 1 {
			chosen.Key, _, _ = strings.Cut(chosen.Key, ",")
		}
	}
	if r.columns, err = findColumns(r.headers, usualHeaders, chosen); err != nil {
		return err
	}
	r.joinKey(parts)
	r.takeOwnUnits()
	r.dropFalseOp()
	r.findVagueColumns(chosen)
	r.warnOfMethods()
	return nil
}

func (r *rowReader) takeOwnUnits() {
	for _, role := range []role{timeRole, ttlRole, latencyRole} {
		if c := &r.columns[role]; c.index != absent {
			c.unit = cmp.Or(uint64(r.units[r.headers[c.index]]), c.unit)
		}
	}
}

// keyColumns resolves a column, or a list of them.
func keyColumns(headers []string, choice string) ([]int, error) {
	names := []string{choice}
	if !slices.Contains(headers, choice) {
		names = strings.Split(choice, ",")
	}
	var columns []int
	for _, name := range names {
		i, err := chosenColumn(headers, name)
		if err != nil {
			return nil, fmt.Errorf("key column: %w", err)
		}
		columns = append(columns, i)
	}
	return columns, nil
}

// joinKey makes the key of several columns, with tabs between.
func (r *rowReader) joinKey(parts []int) {
	if len(parts) < 2 {
		return
	}
	r.use(parts...)
	r.facts[keyRole] = r.describeColumns(parts...)
	var key []byte
	r.steps = append(r.steps, func(cells [][]byte, picked *row) error {
		key = key[:0]
		for _, i := range parts {
			key = append(append(key, cellAt(cells, i)...), '\t')
		}
		if picked[keyRole] = key[:len(key)-1]; len(key) == len(parts) {
			picked[keyRole] = nil
		}
		return nil
	})
}

const errNoKeyMatch = logs.NoRequest("the key pattern does not match")

// cutKey keeps what the pattern's groups match, or what all of it matches if it has none.
func (r *rowReader) cutKey(pattern *regexp.Regexp) {
	var key []byte
	r.steps = append(r.steps, func(_ [][]byte, picked *row) error {
		groups := pattern.FindSubmatch(picked[keyRole])
		if key = key[:0]; len(groups) > 1 {
			groups = groups[1:]
		}
		for _, group := range groups {
			key = append(append(key, group...), '\t')
		}
		if len(key) == len(groups) {
			return errNoKeyMatch
		}
		picked[keyRole] = key[:len(key)-1]
		return nil
	})
}

// dropFalseOp forgets a column with a vague name, such as "type", that holds no operations.
func (r *rowReader) dropFalseOp() {
	i := r.columns[opRole].index
	if i == absent || r.source.options.Columns.Op != "" || len(r.sample) == 0 {
		return
	}
	holdsOp := func(cells [][]byte) bool {
		return isOp(trim(cellAt(cells, i))) || isSCSICommand(trim(cellAt(cells, i)))
	}
	if rank, _ := opRole.match(r.headers[i]); rank > 0 && !slices.ContainsFunc(r.sample, holdsOp) {
		r.source.warnf("column %s is left out, as it holds no operations such as get and set", quote([]byte(r.headers[i])))
		r.columns[opRole].index = absent
	}
}

// findVagueColumns goes by the values of columns whose names say too little.
func (r *rowReader) findVagueColumns(chosen Columns) {
	for i, header := range r.headers {
		if r.used[i] || slices.ContainsFunc(r.columns[:], func(c column) bool { return c.index == i }) {
			continue
		}
		words := nameWords(header)
		if chosen.Time == "" && r.columns[timeRole].index == absent && len(words) > 0 && words[0] == "when" && r.holdsTimes(i) {
			r.columns[timeRole] = column{i, timeRole.unitIn(header)}
		}
		if chosen.Op != "" || r.columns[opRole].index != absent || r.count(i, isOp) < len(r.sample) {
			continue
		}
		reads := r.count(i, func(cell []byte) bool { op, _ := opNamed(cell); return op == Get })
		if plainName(header) == "kind" {
			r.columns[opRole].index = i
		} else if reads > 0 && reads < len(r.sample) {
			r.source.warnf("every row counts as a read, though %s holds reads and writes; to use it, set Options.Columns.Op",
				r.describeColumns(i))
		}
	}
}

// count returns how many rows of the sample have a value in a column that matches.
func (r *rowReader) count(i int, matches func(cell []byte) bool) int {
	count := 0
	for _, cells := range r.sample {
		if cell := trim(cellAt(cells, i)); !isMissing(cell) && matches(cell) {
			count++
		}
	}
	return count
}

// holdsTimes looks at few values, as one that is no time is tried in every layout.
func (r *rowReader) holdsTimes(i int) bool {
	values := r.distinct(i)
	return len(r.sample) == 0 || 2*r.count(i, isValue) >= len(r.sample) &&
		2*len(slices.DeleteFunc(slices.Clone(values), func(value string) bool { return !isTime([]byte(value)) })) > len(values)
}

// start completes the reader once its columns and steps are known. The usual mark is as for newRowParser.
func (r *rowReader) start(usualMark decimalMark) (err error) {
	s := r.source
	if s.options.KeyPattern != "" {
		r.cutKey(regexp.MustCompile(s.options.KeyPattern)) // it was validated
	}
	r.listPresent()
	var sample []row
	for _, cells := range r.sample {
		if r.pick(cells) == nil {
			var kept row
			for role, cell := range r.picked {
				kept[role] = slices.Clone(cell)
			}
			sample = append(sample, kept)
		}
	}
	if r.parser, err = s.newRowParser(r.columns, r.headers, sample, usualMark); err != nil {
		return err
	}
	r.columns = r.parser.columns
	r.listPresent()
	r.use(r.columns[keyRole].index)
	for _, role := range r.present {
		r.use(r.columns[role].index)
	}
	r.describe(sample)
	r.sample = nil
	return nil
}

func (r *rowReader) listPresent() {
	r.present, r.picked = nil, row{}
	for role := keyRole + 1; role < roleCount; role++ {
		if r.columns[role].index != absent {
			r.present = append(r.present, role)
		}
	}
}

func (r *rowReader) pick(cells [][]byte) error {
	r.picked[keyRole] = cellAt(cells, r.columns[keyRole].index)
	for _, role := range r.present {
		r.picked[role] = trim(cellAt(cells, r.columns[role].index))
	}
	for _, step := range r.steps {
		if err := step(cells, &r.picked); err != nil {
			return err
		}
	}
	return nil
}

// read counts a row that is left out, and gives it no requests.
func (r *rowReader) read(cells [][]byte, out *run) error {
	if err := r.pick(cells); err != nil {
		reason, ok := errtype.As[logs.NoRequest](err)
		if !ok {
			return err
		}
		r.source.skips.leaveOut(reason)
		out.count = 0
		return nil
	}
	if err := r.parser.parse(&r.picked, out); err != nil {
		return err
	}
	for _, amend := range r.amends {
		amend(cells, &out.Request)
	}
	return nil
}
