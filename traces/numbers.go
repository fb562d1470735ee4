package traces

// This file reads numbers as spreadsheets write them. Whether "1,250" is near one or near a
// thousand depends on the locale, so the decimal mark is learned once from a file's first rows.

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"regexp"
	"strings"
	"time"
)

// decimalMark is '.' or ',', or zero where a file does not show which.
type decimalMark byte

func (m decimalMark) other() decimalMark { return '.' + ',' - m }

// markShownBy returns the decimal mark that a number proves, if any. In a number known to be whole,
// "1,250" proves a point.
func markShownBy(number []byte, whole bool) decimalMark {
	last := bytes.LastIndexAny(number, ".,")
	if last < 0 || len(bytes.Trim(number, "0123456789.,")) > 0 {
		return 0
	}
	mark, before, after := decimalMark(number[last]), number[:last], number[last+1:]
	switch {
	case bytes.IndexByte(before, byte(mark)) >= 0:
		if len(after) == 3 { // or else it is a date
			return mark.other()
		}
	case len(after) != 3, len(before) == 0, len(before) > 3, before[0] == '0':
		return mark
	case whole && string(after) != "000":
		return mark.other()
	}
	return 0
}

var (
	groupMarks    = strings.NewReplacer(" ", "_", "\u00a0", "_", "\u202f", "_", "'", "_", "\u2019", "_")
	groupedNumber = regexp.MustCompile(`^\+?(\d+|\d{1,3}(_\d{2,3})*_\d{3})?(\.\d*)?([eE][-+]?\d{1,2})?$`)
)

// scaled returns number*unit, rounded, and whether no rounding was needed. It saturates.
func (m decimalMark) scaled(number []byte, unit uint64) (n uint64, exact bool, err error) {
	if n, ok := parseDigits(number); ok {
		return saturatingProduct(n, unit), true, nil
	}
	if m == 0 && bytes.ContainsAny(number, ".,") {
		if m = markShownBy(number, false); m == 0 {
			if _, _, err := decimalMark('.').scaled(number, unit); err != nil {
				return 0, false, err
			}
			return 0, false, fmt.Errorf("%s is ambiguous, as nothing shows whether its mark is a decimal one; "+
				"save the numbers without thousands separators", quote(number))
		}
	}
	if n, ok := m.scaledFraction(number, unit); ok {
		return n, true, nil
	}
	return m.scaledSlowly(number, unit)
}

// scaledFraction is the fast path for times such as 1700000000.25.
func (m decimalMark) scaledFraction(number []byte, unit uint64) (uint64, bool) {
	mark := bytes.IndexByte(number, byte(m))
	if mark < 0 {
		return 0, false
	}
	before, after := number[:mark], number[mark+1:]
	whole, wholeOK := parseDigits(before)
	fraction, fractionOK := parseDigits(after)
	place := unit
	for range after {
		if place%10 != 0 {
			return 0, false
		}
		place /= 10
	}
	sum, carry := bits.Add64(saturatingProduct(whole, unit), fraction*place, 0)
	return sum, wholeOK && fractionOK && carry == 0
}

func (m decimalMark) scaledSlowly(number []byte, unit uint64) (n uint64, exact bool, err error) {
	const maxLength = 64
	text := groupMarks.Replace(string(toUTF8(number)))
	if m != 0 {
		text = strings.ReplaceAll(strings.ReplaceAll(text, string(rune(m.other())), "_"), ",", ".")
	}
	value, ok := new(big.Rat), len(text) <= maxLength && groupedNumber.MatchString(text)
	if ok {
		_, ok = value.SetString(strings.ReplaceAll(text, "_", ""))
	}
	switch {
	case !ok && len(number) > 1 && number[0] == '-' && isDigits(number[1:2]):
		return 0, false, fmt.Errorf("%s is negative", quote(number))
	case !ok:
		return 0, false, fmt.Errorf("%s is not a number", quote(number))
	}
	exact = value.Mul(value, new(big.Rat).SetUint64(unit)).IsInt()
	value.Add(value, big.NewRat(1, 2))
	if rounded := new(big.Int).Quo(value.Num(), value.Denom()); rounded.IsUint64() {
		return rounded.Uint64(), exact, nil
	}
	return math.MaxUint64, exact, nil
}

func saturatingProduct(a, b uint64) uint64 {
	if high, low := bits.Mul64(a, b); high == 0 {
		return low
	}
	return math.MaxUint64
}

var (
	sizeUnits = map[string]uint64{
		"b": 1, "byte": 1, "bytes": 1,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
	}
	timeUnits = map[string]uint64{
		"ns": 1, "nanos": 1, "nanoseconds": 1,
		"us": 1e3, "µs": 1e3, "usec": 1e3, "micros": 1e3, "microseconds": 1e3,
		"ms": 1e6, "msec": 1e6, "millis": 1e6, "milliseconds": 1e6,
		"s": 1e9, "sec": 1e9, "secs": 1e9, "seconds": 1e9,
		"min": 60e9, "minutes": 60e9, "h": 3600e9, "hours": 3600e9, "days": 86400e9,
		"utc": 0, "unix": 0, "epoch": 0, // these follow a name as a unit does, but are none
	}
)

// size reads a number of bytes. A unit in the cell, as in "4 KiB", overrides the column's.
func (m decimalMark) size(cell []byte, unit uint64) (uint32, error) {
	if n, ok := parseDigits(cell); ok && unit == 1 && n <= math.MaxUint32 {
		return uint32(n), nil
	}
	number := cell
	if !isDigits(cell) {
		end := bytes.LastIndexAny(cell, "0123456789") + 1
		if own, ok := sizeUnits[strings.ToLower(string(trim(cell[end:])))]; ok {
			number, unit = cell[:end], own
		}
	}
	n, exact, err := m.scaled(number, unit)
	switch {
	case err != nil:
		return 0, fmt.Errorf("size %w", err)
	case n > math.MaxUint32:
		return 0, fmt.Errorf("size %s is over the limit of %d", quote(cell), uint32(math.MaxUint32))
	case !exact && unit == 1:
		return 0, fmt.Errorf("size %s is not a whole number of bytes", quote(cell))
	}
	return uint32(n), nil
}

// ttl reads a number, a Go duration or h:mm:ss. Like Redis, it takes -1 for no limit.
func (m decimalMark) ttl(cell []byte, unit uint64) (time.Duration, error) {
	n, _, err := m.scaled(cell, unit)
	if err == nil {
		return time.Duration(min(n, math.MaxInt64)), nil
	}
	if string(cell) == "-1" {
		return 0, nil
	}
	if d, ok := parseSpan(string(cell)); ok && d >= 0 {
		return d, nil
	}
	return 0, fmt.Errorf("TTL %w", err)
}
