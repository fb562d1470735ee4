package traces

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// Options says what cannot be told from a trace's content. The zero value suits most traces.
type Options struct {
	// Format is one of [Formats]. If it is empty, the format is detected.
	Format string
	// Pattern is a regular expression that reads a log of any other format. Its named groups are the
	// columns, as in `^(?P<time>\S+) (?P<op>\w+) (?P<key>\S+)`.
	Pattern string
	// Columns picks the columns of a table, or the fields of a log.
	Columns Columns
	// KeyPattern is a regular expression that cuts the key down to what its groups match, or to its whole
	// match if it has none. A row whose key does not match is left out.
	KeyPattern string
	// Where keeps the rows that meet its conditions, as in "status<400 && url!~^/health". The operators are
	// = and != for text, ~ and !~ for a regular expression, and <, <=, > and >= for a number.
	Where string
	// MaxSkipped is the share of a log's lines that may be broken. Zero means 0.05.
	MaxSkipped float64
	// TimeUnit is the unit of times that are plain numbers, in those formats and in meta, lrb and
	// adaptsize. If it is zero, the unit is the one in the column's name, as in "time_ms". Failing
	// that it is seconds, or the finer unit that a large Unix time implies.
	TimeUnit time.Duration
	// LatencyUnit is the unit of latencies that are plain numbers. If it is zero, the unit is the one
	// in the column's name, as in "latency_ms", or the one that a log's writer is known to use.
	LatencyUnit time.Duration
	// TTLUnit is the unit of TTLs that are plain numbers. If it is zero, the unit is the one in the column's
	// name. Failing that it is seconds, or in a log nanoseconds where seconds would come to years.
	TTLUnit time.Duration
}

// Columns names a trace's columns, each by its header or by its number, counted from 1. An empty
// name finds the column by its usual headers, and "-" leaves it out. The key may be several
// columns, as in "tenant,id".
type Columns struct {
	Key, Size, Time, Op, TTL string
	// Latency holds [Request.LoadTime].
	Latency string
}

func (o Options) validate() error {
	if o.TimeUnit < 0 {
		return fmt.Errorf("the time unit %v is negative", o.TimeUnit)
	}
	if o.LatencyUnit < 0 {
		return fmt.Errorf("the latency unit %v is negative", o.LatencyUnit)
	}
	if o.TTLUnit < 0 {
		return fmt.Errorf("the TTL unit %v is negative", o.TTLUnit)
	}
	if !(o.MaxSkipped >= 0 && o.MaxSkipped <= 1) {
		return fmt.Errorf("Options.MaxSkipped is %v, and not a share from 0 to 1", o.MaxSkipped)
	}
	if err := o.validatePatterns(); err != nil || o.Format == "" {
		return err
	}
	f, err := formatNamed(o.Format)
	if err == nil && o.Pattern != "" && f.name != "pattern" {
		return fmt.Errorf("Options.Pattern cannot be used with the %s format", f.name)
	}
	return err
}

func (o Options) validatePatterns() error {
	if _, err := regexp.Compile(o.KeyPattern); err != nil {
		return fmt.Errorf("Options.KeyPattern: %w", err)
	}
	if _, err := parseWhere(o.Where); err != nil {
		return fmt.Errorf("Options.Where: %w", err)
	}
	pattern, err := regexp.Compile(o.Pattern)
	if err != nil {
		return fmt.Errorf("Options.Pattern: %w", err)
	}
	if o.Pattern != "" && strings.Join(pattern.SubexpNames(), "") == "" {
		return errors.New(`Options.Pattern has no named group, such as (?P<key>\S+)`)
	}
	return nil
}

// needsColumns reports whether any option applies only to formats that have columns.
func (o Options) needsColumns() bool {
	return o.Columns != Columns{} || o.KeyPattern != "" || o.Where != ""
}
