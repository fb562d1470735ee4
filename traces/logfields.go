package traces

// This file finds the columns of a log. A trace has few columns, all there for a replay, so two that
// fit a role are an error. A log has many, so a name only makes a candidate: the first whose values
// fit is taken, and [Reader.Understood] says which.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/winnow/winnow/traces/internal/logs"
)

// The names of fields in logs, as plainName gives them, with the surest first.
var (
	logNames = [roleCount][]string{
		sizeRole: strings.Fields(`bodybytessent edgeresponsebodybytes edgeresponsebytes scbytes sentbytes bytessent responsesize
			responsebytes httpresponsebodybytes downstreamcontentsize written`),
		timeRole: strings.Fields(`timestamp time ts edgestarttimestamp edgeendtimestamp timeiso8601 timelocal msec starttime startutc t`),
		latencyRole: strings.Fields(`upstreamresponsetime urt originresponsedurationms originresponsetime originduration
			targetprocessingtime requesttime rt`),
	}
	latencyUnits = map[string]time.Duration{
		"upstreamresponsetime": time.Second, "urt": time.Second, "requesttime": time.Second, "rt": time.Second, // nginx
		"targetprocessingtime":     time.Second,                                             // AWS
		"originresponsedurationms": time.Millisecond, "originresponsetime": time.Nanosecond, // Cloudflare
		"originduration": time.Nanosecond, // Traefik
	}
	messageNames = []string{"msg", "message", "event"}
	levelNames   = []string{"level", "lvl", "severity", "loglevel"}
)

const errNoKey = logs.NoRequest("no key")

// leaf returns the last part of a nested field's name. A header that a client sent has none.
func leaf(name string) string {
	dot := strings.LastIndexByte(name, '.')
	if dot > 0 && strings.Contains(strings.ToLower(name[:dot]), "header") {
		return ""
	}
	return name[dot+1:]
}

// isNestedUnder reports whether the path to a column leads through one of the names.
func (r *rowReader) isNestedUnder(i int, names ...string) bool {
	path := r.headers[i][:max(0, strings.LastIndexByte(r.headers[i], '.'))]
	return slices.ContainsFunc(strings.Split(strings.ToLower(path), "."), func(part string) bool { return slices.Contains(names, part) })
}

// named returns the columns that have one of the names, and then those nested under one.
func (r *rowReader) named(names ...string) (columns []int) {
	for _, part := range []func(string) string{func(name string) string { return name }, leaf} {
		plain := make([]string, len(r.headers))
		for i, header := range r.headers {
			plain[i] = plainName(part(header))
		}
		for _, name := range names {
			for i := range plain {
				if plain[i] == name {
					columns = append(columns, i)
				}
			}
		}
	}
	return columns
}

// endingIn returns the columns whose names end in one of the given ones.
func (r *rowReader) endingIn(endings ...string) (columns []int) {
	for i, header := range r.headers {
		plain := plainName(header)
		if leaf(header) != "" && slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(plain, ending) }) {
			columns = append(columns, i)
		}
	}
	return columns
}

// candidates returns the columns whose names suit a role.
func (r *rowReader) candidates(role role) []int {
	var usual []int
	rank := func(i int) int {
		own, _ := role.match(leaf(r.headers[i]))
		if own != absent && leaf(r.headers[i]) != r.headers[i] {
			return own + len(roles[role].ranks)
		}
		return own
	}
	for i := range r.headers {
		if rank(i) != absent {
			usual = append(usual, i)
		}
	}
	slices.SortStableFunc(usual, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return append(r.named(logNames[role]...), usual...)
}

func isValue(cell []byte) bool { return cell[0] != '{' }

// best returns the first column whose values mostly fit, or failing that the first with no values yet.
func (r *rowReader) best(columns []int, fits func(cell []byte) bool) int {
	empty := absent
	for _, i := range columns {
		switch filled := r.count(i, func([]byte) bool { return true }); {
		case filled > 0 && 2*r.count(i, fits) >= filled:
			return i
		case filled == 0 && empty == absent:
			empty = i
		}
	}
	return empty
}

// filled is best, for a column that is of no use without values.
func (r *rowReader) filled(columns []int, fits func(cell []byte) bool) int {
	if i := r.best(columns, fits); i != absent && (len(r.sample) == 0 || r.count(i, fits) > 0) {
		return i
	}
	return absent
}

// findLogColumns takes the unit in which the log's writer gives lengths of time, or zero.
func (r *rowReader) findLogColumns(durationUnit time.Duration) error {
	r.source.isLogged = true
	web := r.findWebColumns()
	if err := r.findLogKey(web); err != nil {
		return err
	}
	key := r.columns[keyRole].index
	r.narrowSample(func(cells [][]byte) bool { return len(cellAt(cells, key)) > 0 })

	chosen := r.source.options.Columns.byRole()
	for _, role := range []role{opRole, sizeRole, timeRole, ttlRole, latencyRole} {
		i, err := absent, error(nil)
		if chosen[role] == "" {
			i = r.usualLogColumn(role, web)
		} else if chosen[role] != "-" {
			if i, err = chosenColumn(r.headers, chosen[role]); err != nil {
				return fmt.Errorf("%v column: %w", role, err)
			}
		}
		if i != absent {
			r.columns[role] = column{i, role.unitIn(r.headers[i])}
		}
	}
	if date := r.filled(r.named("date"), isValue); date != r.columns[timeRole].index {
		r.columns[dateRole].index = date
	}
	r.readLogOps(web)
	r.takeOwnUnits()
	r.settleLogUnits(durationUnit)
	r.capSizes()
	r.rememberWholeSizes(web)
	r.separateKeyspaces()
	r.priceHits(web)
	return nil
}

func (r *rowReader) findLogKey(web webColumns) error {
	if choice := r.source.options.Columns.Key; choice != "" {
		parts, err := keyColumns(r.headers, choice)
		if err != nil {
			return err
		}
		r.columns[keyRole].index = parts[0]
		r.joinKey(parts)
	} else if r.columns[keyRole].index = r.usualLogKey(web); r.columns[keyRole].index == absent {
		return fmt.Errorf(`no field is named like "key" or "url"; choose the key column (Options.Columns.Key) from %s`, listColumns(r.headers))
	} else if r.columns[keyRole].index == web.url {
		r.keyByURL(web)
	}
	r.steps = append(r.steps, func(_ [][]byte, picked *row) error {
		if key := picked[keyRole]; len(key) == 0 || len(key) == 1 && key[0] == '-' {
			return errNoKey
		}
		return nil
	})
	return nil
}

// usualLogKey passes over a field that few lines have, such as the path of a file read at start-up.
func (r *rowReader) usualLogKey(web webColumns) int {
	ranks := roles[keyRole].ranks
	candidates := r.named(ranks[0]...)
	if web.method != absent {
		candidates = append(candidates, web.url)
	}
	candidates = slices.Concat(candidates, r.named(ranks[1]...), []int{web.url}, r.named(ranks[2]...))
	if candidates = slices.DeleteFunc(candidates, func(i int) bool { return i == absent }); len(candidates) == 0 {
		if i := slices.IndexFunc(r.headers, func(header string) bool { return plainName(header) == "id" }); i >= 0 {
			r.source.warnf(`"id" is taken for the key, though it may number the requests; see Options.Columns.Key`)
			return i
		}
		return absent
	}
	counts := make([]int, len(candidates))
	for n, i := range candidates {
		counts[n] = r.count(i, func([]byte) bool { return true })
	}
	most := slices.Max(counts)
	key := candidates[slices.IndexFunc(counts, func(count int) bool { return 10*count >= most })]
	for n, rival := range candidates {
		if rival != key && key != web.url && 2*counts[n] > most {
			r.source.warnf("the key is %s, but could be %s; see Options.Columns.Key", r.describeColumns(key), r.describeColumns(rival))
			break
		}
	}
	return key
}

func (r *rowReader) usualLogColumn(role role, web webColumns) int {
	candidates := slices.DeleteFunc(r.candidates(role), func(i int) bool { return i == r.columns[keyRole].index })
	switch role {
	case opRole:
		return r.usualLogOp(candidates, web)
	case sizeRole:
		if web.isHTTP() {
			candidates = slices.DeleteFunc(candidates, r.measuresRequest)
		}
		return r.best(candidates, func(cell []byte) bool { _, err := decimalMark('.').size(cell, 1); return err == nil || isDigits(cell) })
	case timeRole:
		if n := slices.IndexFunc(candidates, r.holdsTimes); n >= 0 {
			return candidates[n]
		}
		return absent
	case ttlRole:
		return r.best(candidates, func(cell []byte) bool { _, err := decimalMark('.').ttl(cell, 1); return err == nil })
	}
	return r.filled(candidates, func(cell []byte) bool { _, err := decimalMark('.').latency(cell, 1); return err == nil })
}

// median returns the middle one of a column's numbers above zero, and whether any has a fraction.
func (r *rowReader) median(i int) (median float64, fractions bool) {
	var numbers []float64
	for _, cells := range r.sample {
		if n, err := strconv.ParseFloat(string(cellAt(cells, i)), 64); err == nil && n > 0 {
			numbers, fractions = append(numbers, n), fractions || n != math.Trunc(n)
		}
	}
	if slices.Sort(numbers); len(numbers) == 0 {
		return 0, false
	}
	return numbers[len(numbers)/2], fractions
}

// settleLogUnits trusts a logger's unit only for numbers that look like it, as a program may log plain ones too.
func (r *rowReader) settleLogUnits(durationUnit time.Duration) {
	const threeYearsOfSeconds, millisecond, microsecond = 1e8, 1e6, 1e3
	options := r.source.options
	if c := &r.columns[ttlRole]; c.index != absent && c.unit == 0 && options.TTLUnit == 0 {
		if ttl, _ := r.median(c.index); ttl >= threeYearsOfSeconds || durationUnit == time.Nanosecond && ttl > 0 && math.Mod(ttl, millisecond) == 0 {
			c.unit = uint64(time.Nanosecond)
			r.source.warnf("a TTL of %.0f is taken for nanoseconds, as slog writes them; see Options.TTLUnit", ttl)
		}
	}
	c := &r.columns[latencyRole]
	if c.index == absent || c.unit != 0 || options.LatencyUnit != 0 {
		return
	}
	latency, fractions := r.median(c.index)
	if unit, known := latencyUnits[plainName(leaf(r.headers[c.index]))]; known && (unit != time.Second || fractions || latency <= 1) {
		c.unit = uint64(unit)
	} else if durationUnit == time.Millisecond || durationUnit == time.Second && fractions ||
		durationUnit == time.Nanosecond && !fractions && latency >= microsecond {
		c.unit = uint64(durationUnit)
		r.latencyAssumed = true
	}
}

// capSizes keeps the request for an object that is larger than a [Request] can say.
func (r *rowReader) capSizes() {
	const largest = "4294967295"
	warned := false
	r.steps = append(r.steps, func(_ [][]byte, picked *row) error {
		if size := picked[sizeRole]; len(size) >= len(largest) && isDigits(size) && (len(size) > len(largest) || string(size) > largest) {
			if picked[sizeRole] = []byte(largest); !warned {
				warned = true
				r.source.warnf("size %s, and any other over 4 GiB, counts as 4 GiB", quote(size))
			}
		}
		return nil
	})
}

func (r *rowReader) separateKeyspaces() {
	i := slices.Index(r.headers, logs.Keyspace)
	if i < 0 {
		return
	}
	r.use(i)
	r.amends = append(r.amends, func(cells [][]byte, out *Request) {
		if len(cells[i]) > 0 {
			space, _ := keyOf(cells[i])
			out.Key = joinKeys(space, out.Key)
		}
	})
}
