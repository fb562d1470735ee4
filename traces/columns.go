package traces

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A role is what a column means.
type role int

const (
	keyRole role = iota
	sizeRole
	timeRole
	opRole
	ttlRole
	dateRole    // the date that belongs to a time of day
	countRole   // meta only
	keySizeRole // meta only
	latencyRole
	roleCount
)

// absent is the index of a column that a file lacks.
const absent = -1

// roles lists the usual names of each column in ranks. A name of an earlier rank wins, and two of
// the same rank are ambiguous.
var roles = [roleCount]struct {
	ranks [][]string
	units map[string]uint64
}{
	keyRole: {ranks: [][]string{
		{"key", "keys", "cachekey"},
		{"keyid", "keyhash", "objid", "objectid", "objectkey", "obj", "object", "itemid", "item", "lbn", "lba", "block", "blockid"},
		{"url", "uri", "path"},
		{"id"},
	}},
	sizeRole: {units: sizeUnits, ranks: [][]string{
		{"size"},
		{"objsize", "objectsize", "valuesize", "itemsize", "iosize"},
		{"bytes", "length", "contentlength", "cost", "weight"},
	}},
	timeRole: {units: timeUnits, ranks: [][]string{
		{"timestamp", "datetime"},
		{"time", "ts", "optime", "clocktime", "accesstime", "eventtime"},
		{"date"},
	}},
	opRole: {ranks: [][]string{
		{"op", "operation", "opcode", "optype"},
		{"command", "cmd", "method", "verb", "action"},
		{"type", "requesttype"},
	}},
	ttlRole:     {units: timeUnits, ranks: [][]string{{"ttl", "timetolive"}, {"maxage", "expiresin"}}},
	dateRole:    {ranks: [][]string{{"date"}}},
	countRole:   {ranks: [][]string{{"opcount"}}},
	keySizeRole: {ranks: [][]string{{"keysize"}}},
	latencyRole: {units: timeUnits, ranks: [][]string{
		{"latency", "loadtime"},
		{"originlatency", "origintime", "backendlatency", "backendtime", "upstreamlatency", "upstreamtime", "upstreamresponsetime",
			"misslatency", "misspenalty", "fetchtime", "querytime"},
		{"responsetime", "servicetime", "timetaken", "elapsed", "elapsedtime", "duration", "took"},
	}},
}

func (r role) String() string { return roles[r].ranks[0][0] }

// option names the field of [Options] that chooses the role's column.
func (r role) option() string {
	return "Options.Columns." + [roleCount]string{keyRole: "Key", sizeRole: "Size", timeRole: "Time", opRole: "Op", ttlRole: "TTL", latencyRole: "Latency"}[r]
}

// column is where a role is found in a file.
type column struct {
	index int
	unit  uint64 // named by the header, or zero
}

func nameWords(name string) []string {
	return strings.FieldsFunc(strings.ToLower(string(toUTF8([]byte(name)))), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

// plainName makes "Object ID", "object_id" and "objectId" the same.
func plainName(name string) string { return strings.Join(nameWords(name), "") }

// match returns the rank of a header among the role's usual names, or absent, and its unit.
func (r role) match(header string) (rank int, unit uint64) {
	plain := plainName(header)
	for rank, names := range roles[r].ranks {
		for _, name := range names {
			suffix, ok := strings.CutPrefix(plain, name)
			if unit, known := roles[r].units[strings.TrimPrefix(suffix, "in")]; ok && (known || suffix == "") {
				return rank, unit
			}
		}
	}
	return absent, 0
}

// unitIn returns the unit that a header ends with, or zero.
func (r role) unitIn(header string) uint64 {
	if rank, unit := r.match(header); rank != absent {
		return unit
	}
	if words := nameWords(header); len(words) > 1 {
		return roles[r].units[words[len(words)-1]]
	}
	return 0
}

func (c Columns) byRole() [roleCount]string {
	return [roleCount]string{keyRole: c.Key, sizeRole: c.Size, timeRole: c.Time, opRole: c.Op, ttlRole: c.TTL, latencyRole: c.Latency}
}

// findColumns gives each role a column. Only so many of the first headers count without being chosen.
// The headers of a file that has none are empty strings.
func findColumns(headers []string, usual int, chosen Columns) (columns [roleCount]column, err error) {
	choices := chosen.byRole()
	free := slices.Clone(headers)
	clear(free[usual:])
	for r, choice := range choices {
		columns[r].index = absent
		if choice == "" || choice == "-" {
			continue
		}
		if columns[r].index, err = chosenColumn(headers, choice); err != nil {
			return columns, fmt.Errorf("%v column: %w", role(r), err)
		}
		free[columns[r].index] = ""
	}
	for r := range roleCount {
		if choices[r] == "" {
			if columns[r].index, err = usualColumn(free, r); err != nil {
				return columns, err
			}
		}
		if i := columns[r].index; i != absent {
			columns[r].unit, free[i] = r.unitIn(headers[i]), ""
		}
	}
	if columns[keyRole].index == absent {
		return columns, fmt.Errorf(`no column is named like "key"; choose the key column (Options.Columns.Key) from %s`, listColumns(headers))
	}
	return columns, nil
}

func chosenColumn(headers []string, choice string) (int, error) {
	if i := slices.Index(headers, choice); i >= 0 {
		return i, nil
	}
	if n, err := strconv.Atoi(choice); err == nil && n >= 1 && n <= len(headers) {
		return n - 1, nil
	}
	plain := plainName(choice)
	if i := slices.IndexFunc(headers, func(h string) bool { return plainName(h) == plain }); i >= 0 && plain != "" {
		return i, nil
	}
	return absent, fmt.Errorf("%q is not among %s", choice, listColumns(headers))
}

func usualColumn(headers []string, r role) (int, error) {
	best, rival, bestRank := absent, absent, 0
	for i, header := range headers {
		switch rank, _ := r.match(header); {
		case rank == absent:
		case best == absent, rank < bestRank:
			best, rival, bestRank = i, absent, rank
		case rank == bestRank:
			rival = i
		}
	}
	if rival != absent && r < dateRole {
		return absent, fmt.Errorf("the %v is ambiguous: it could be column %d, %s, or column %d, %s; choose the %[1]v column (%[6]s)",
			r, best+1, quote([]byte(headers[best])), rival+1, quote([]byte(headers[rival])), r.option())
	}
	return best, nil
}

func listColumns(headers []string) string {
	const limit = 40
	if !slices.ContainsFunc(headers, func(h string) bool { return h != "" }) {
		return fmt.Sprintf("the numbers 1 to %d, as there is no header", len(headers))
	}
	var quoted []string
	for _, header := range headers[:min(len(headers), limit)] {
		quoted = append(quoted, quote(toUTF8([]byte(header))))
	}
	if len(headers) > limit {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}
