package traces

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	maxDuration = time.Duration(math.MaxInt64)
	day         = 24 * time.Hour

	minYear, maxYear = 1700, 2250
)

// clock reads the times of one file. It has state because a unit, the order of day and month, and
// the passing of midnight show only across rows.
type clock struct {
	unit uint64 // of a plain number, in nanoseconds; zero until the first one

	layouts []string // the one that last matched comes first
	order   dateOrder
	// onlyDate is the date of all rows so far, while the order is unknown. Within one day the order
	// does not matter, as only differences between times do.
	onlyDate string

	midnight, lastTimeOfDay time.Duration

	// compact says that digits are a date, as in 20250423140509.
	compact bool
	// lastDate and lastMidnight spare quickDate the reading of each row's date.
	lastDate     string
	lastMidnight time.Duration
	// lastCell and lastTime spare it the rows of a busy log that fall in the same second.
	lastCell []byte
	lastTime time.Duration
}

// dateOrder is how to read a date such as 03/04/2025.
type dateOrder int

const (
	unknownOrder dateOrder = iota
	monthFirst
	dayFirst
)

// number reads a time that is a count of units.
func (c *clock) number(cell []byte, mark decimalMark) (time.Duration, error) {
	magnitude, negative := bytes.CutPrefix(cell, []byte("-"))
	if c.unit == 0 {
		ticks, _, err := mark.scaled(magnitude, 1)
		if err != nil {
			return 0, fmt.Errorf("time %w", err)
		}
		c.unit = impliedUnit(ticks)
	}
	n, _, err := mark.scaled(magnitude, c.unit)
	switch {
	case err != nil:
		return 0, fmt.Errorf("time %w", err)
	case n > math.MaxInt64:
		return 0, fmt.Errorf("time %s is beyond 292 years in units of %v; set the time unit (Options.TimeUnit)", quote(cell), time.Duration(c.unit))
	case negative:
		return -time.Duration(n), nil
	}
	return time.Duration(n), nil
}

// impliedUnit is seconds, unless so many would not fit a Duration. Every Unix time since 1971 in
// milliseconds, microseconds or nanoseconds is told apart this way.
func impliedUnit(ticks uint64) uint64 {
	unit := uint64(time.Second)
	for unit > 1 && ticks > math.MaxInt64/unit {
		unit /= 1000
	}
	return unit
}

// assumedUnit returns the unit that a first time would be given, or zero if it is no number, and
// whether it then falls in this century.
func (c *clock) assumedUnit(cell []byte) (unit uint64, isUnix bool) {
	ticks, _, err := decimalMark('.').scaled(cell, 1)
	if err != nil || c.compact {
		return 0, false
	}
	unit = impliedUnit(ticks)
	return unit, time.Unix(0, int64(ticks*unit)).Year()/100 == 20
}

func isTime(cell []byte) bool {
	_, err := new(clock).parse(cell, '.')
	return err == nil
}

// parse reads a time in any spelling.
func (c *clock) parse(cell []byte, mark decimalMark) (time.Duration, error) {
	const maxLength = 64
	var numberErr error
	if c.compact {
		if t, ok := compactDate(cell); ok {
			return t, nil
		}
		return 0, fmt.Errorf("time %s is not a date like the first rows'; if those are numbers, set Options.TimeUnit", quote(cell))
	}
	if len(cell) >= len(time.DateTime) {
		if string(cell) == string(c.lastCell) {
			return c.lastTime, nil
		}
		if t, ok := c.quickDate(cell); ok {
			c.lastCell, c.lastTime = append(c.lastCell[:0], cell...), t
			return t, nil
		}
	}
	if bytes.IndexByte(cell, ':') < 0 {
		var t time.Duration
		if t, numberErr = c.number(cell, mark); numberErr == nil || len(cell) > maxLength {
			return t, numberErr
		}
	}
	text := strings.Trim(string(cell[:min(len(cell), maxLength)]), "[]")
	if t, ok := c.timeOfDay(text); ok {
		return t, nil
	}
	text, err := c.reorderDate(text)
	if err != nil {
		return 0, err
	}
	if t, ok := c.date(text); ok {
		if t.Year() == 0 && text[0] > '9' { // syslog gives no year
			t = t.AddDate(2000, 0, 0)
		}
		if t.Year() < minYear || t.Year() > maxYear {
			return 0, fmt.Errorf("time %s is outside the years %d to %d", quote(cell), minYear, maxYear)
		}
		return time.Duration(t.UnixNano()), nil
	}
	if numberErr != nil && len(bytes.Trim(cell, "0123456789.,")) == 0 {
		return 0, numberErr
	}
	return 0, fmt.Errorf("time %s is neither a number nor a date such as 2025-04-03T14:05:09Z", quote(cell))
}

var clockTime = regexp.MustCompile(`^(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:[ \x{202f}]?([AaPp])[Mm])?$`)

// parseSpan reads a Go duration, or h:mm:ss as a length of time or a time of day.
func parseSpan(text string) (time.Duration, bool) {
	m := clockTime.FindStringSubmatch(text)
	if m == nil {
		d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		return d, err == nil
	}
	d, err := time.ParseDuration(m[1] + "h" + m[2] + "m0" + strings.Replace(m[3], ",", ".", 1) + "s")
	switch strings.ToLower(m[4]) {
	case "a":
		d %= day / 2
	case "p":
		d = d%(day/2) + day/2
	}
	return d, err == nil
}

// timeOfDay takes a step back of over half a day for the start of the next day.
func (c *clock) timeOfDay(text string) (time.Duration, bool) {
	t, ok := parseSpan(text)
	if !ok || !strings.Contains(text, ":") {
		return t, ok
	}
	if c.lastTimeOfDay < day && c.lastTimeOfDay-t > day/2 {
		c.midnight += day
	}
	c.lastTimeOfDay = t
	return c.midnight + t, true
}

var shortDate = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)\b`)

// orderShownBy returns the order of day and month that a date proves, if any.
func orderShownBy(text string) dateOrder {
	m := shortDate.FindStringSubmatch(text)
	over12 := func(digits string) bool { return len(digits) == 2 && digits > "12" }
	switch {
	case m == nil:
		return unknownOrder
	case over12(m[3]):
		return monthFirst
	case over12(m[1]), m[2] == ".":
		return dayFirst
	}
	return unknownOrder
}

// reorderDate rewrites a date that ends with the year so that it starts with it.
func (c *clock) reorderDate(text string) (string, error) {
	m := shortDate.FindStringSubmatch(text)
	if m == nil {
		return text, nil
	}
	date, month, dayOfMonth, year := m[0], m[1], m[3], m[4]
	switch {
	case c.order == dayFirst:
		month, dayOfMonth = dayOfMonth, month
	case c.order == monthFirst:
	case c.onlyDate == "", c.onlyDate == date:
		c.onlyDate = date
	default:
		return "", fmt.Errorf("the date %q is ambiguous, as the first rows do not show whether the day or the month "+
			"comes first; save dates with the year first, or leave the time column out (Options.Columns.Time)", c.onlyDate)
	}
	if len(year) == 2 {
		year = "20" + year
	}
	return year + "-" + month + "-" + dayOfMonth + text[len(date):], nil
}

var meridiem = strings.NewReplacer("\u202f", " ", "\u00a0", " ", "am", "AM", "pm", "PM")

// date reads a date with an optional time and zone. Without a zone it is UTC.
func (c *clock) date(text string) (time.Time, bool) {
	if c.layouts == nil {
		c.layouts = slices.Clone(dateLayouts())
	}
	if t, err := time.Parse(c.layouts[0], text); err == nil {
		return t, true
	}
	text = meridiem.Replace(text)
	for i, layout := range c.layouts {
		if t, err := time.Parse(layout, text); err == nil {
			copy(c.layouts[1:], c.layouts[:i])
			c.layouts[0] = layout
			return t, true
		}
	}
	return time.Time{}, false
}

var dateLayouts = sync.OnceValue(func() []string {
	layouts := []string{time.RFC3339, time.ANSIC, time.UnixDate, time.Stamp, "20060102T150405Z0700", "20060102T150405"}
	for _, date := range []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "2/Jan/2006", "2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 January 2006",
		"Jan 2, 2006", "Jan 2 2006", "January 2, 2006", "Mon, 2 Jan 2006", "Monday, January 2, 2006",
	} {
		layouts = append(layouts, date)
		for _, between := range []string{" ", "T", ", ", ":"} {
			for _, hour := range []string{"15:04:05", "15:04", "3:04:05 PM", "3:04 PM"} {
				for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " UTC", " GMT", " -0700 MST"} {
					layouts = append(layouts, date+between+hour+zone)
				}
			}
		}
	}
	return layouts
})
