package traces

// This file reads the dates that logs have on every line, several times faster than time.Parse does.
// What it does not know, or finds odd, it leaves to [clock.date], which gives the same results.

import "time"

// quickDate reads 23/Apr/2025:14:05:09 +0000, and 2025-04-23T14:05:09.5Z and its near relatives.
func (c *clock) quickDate(cell []byte) (time.Duration, bool) {
	const clockLength = len("15:04:05")
	if len(cell) < len(time.DateTime) {
		return 0, false
	}
	layout, iso := "02/Jan/2006", cell[4] == '-' && (cell[10] == 'T' || cell[10] == ' ')
	if iso {
		layout = time.DateOnly
	} else if cell[11] != ':' || len(cell) != len("02/Jan/2006:15:04:05 -0700") || cell[20] != ' ' {
		return 0, false
	}
	if date := cell[:len(layout)]; string(date) != c.lastDate {
		t, err := time.Parse(layout, string(date))
		if err != nil || t.Year() <= minYear || t.Year() >= maxYear {
			return 0, false
		}
		c.lastDate, c.lastMidnight = string(date), time.Duration(t.UnixNano())
	}
	text, rest := cell[len(layout)+1:][:clockLength], cell[len(layout)+1+clockLength:]
	hour, minute, second := twoDigits(text), twoDigits(text[3:]), twoDigits(text[6:])
	if hour > 23 || minute > 59 || second > 59 || text[2] != ':' || text[5] != ':' {
		return 0, false
	}
	t := c.lastMidnight + hour*time.Hour + minute*time.Minute + second*time.Second
	if !iso {
		rest = rest[1:]
	} else if len(rest) > 1 && rest[0] == '.' && rest[1]-'0' <= 9 {
		rest = rest[1:]
		for place := time.Second / 10; len(rest) > 0 && rest[0]-'0' <= 9; place /= 10 {
			t, rest = t+place*time.Duration(rest[0]-'0'), rest[1:]
		}
	}
	offset, ok := zoneOffset(rest)
	return t - offset, ok
}

// twoDigits returns 100 for anything else.
func twoDigits(text []byte) time.Duration {
	if text[0]-'0' > 9 || text[1]-'0' > 9 {
		return 100
	}
	return time.Duration(text[0]-'0')*10 + time.Duration(text[1]-'0')
}

func zoneOffset(zone []byte) (time.Duration, bool) {
	if len(zone) == 0 || string(zone) == "Z" {
		return 0, true
	}
	if len(zone) != len("+0000") && (len(zone) != len("+00:00") || zone[3] != ':') {
		return 0, false
	}
	hours, minutes := twoDigits(zone[1:]), twoDigits(zone[len(zone)-2:])
	offset := hours*time.Hour + minutes*time.Minute
	if zone[0] == '-' {
		offset = -offset
	}
	return offset, hours <= 23 && minutes <= 59 && (zone[0] == '+' || zone[0] == '-')
}

// compactDate reads 20250423140509, or that without its seconds, or with milliseconds.
func compactDate(cell []byte) (time.Duration, bool) {
	const layout = "20060102150405"
	var millis uint64
	if !isDigits(cell) || cell[0] != '1' && cell[0] != '2' {
		return 0, false
	}
	switch len(cell) {
	case len(layout) + 3:
		millis, _ = parseDigits(cell[len(layout):])
		cell = cell[:len(layout)]
	case len(layout), len(layout) - 2:
	default:
		return 0, false
	}
	t, err := time.Parse(layout[:len(cell)], string(cell))
	return time.Duration(t.UnixNano()) + time.Duration(millis)*time.Millisecond, err == nil && t.Year() >= 1970 && t.Year() < 2100
}

func isCompactDate(cell []byte) bool {
	_, ok := compactDate(cell)
	return ok
}
