package traces

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// An appender adds the record for a request to b.
type appender func(b []byte, r Request) ([]byte, error)

func (a appender) to(w io.Writer) encoder {
	var record []byte
	return encoder{encode: func(r Request) (err error) {
		if record, err = a(record[:0], r); err == nil {
			_, err = w.Write(record)
		}
		return err
	}}
}

func appending(a appender) func(io.Writer, Info) (encoder, error) {
	return func(w io.Writer, _ Info) (encoder, error) { return a.to(w), nil }
}

func appendKeyLine(b []byte, r Request) ([]byte, error) {
	return append(strconv.AppendUint(b, r.Key, 10), '\n'), nil
}

func appendKey32(b []byte, r Request) ([]byte, error) {
	if r.Key > math.MaxUint32 {
		return b, fmt.Errorf("key %d does not fit in 32 bits; the corda format has 64", r.Key)
	}
	return binary.BigEndian.AppendUint32(b, uint32(r.Key)), nil
}

func appendKey64(b []byte, r Request) ([]byte, error) {
	return binary.BigEndian.AppendUint64(b, r.Key), nil
}

// newARCEncoder joins consecutive keys into one line.
func newARCEncoder(w io.Writer, _ Info) (encoder, error) {
	var start, count, line uint64
	flush := func() (err error) {
		if count > 0 {
			_, err = fmt.Fprintf(w, "%d %d 0 %d\n", start, count, line)
			line++
		}
		return err
	}
	return encoder{finish: flush, encode: func(r Request) error {
		if r.Key > start && r.Key-start == count && count > 0 && count < maxRun {
			count++
			return nil
		}
		err := flush()
		start, count = r.Key, 1
		return err
	}}, nil
}

// sizeOrOne gives each object of a trace without sizes one byte, as other simulators skip or refuse
// requests of size zero.
func sizeOrOne(r Request, info Info) uint32 {
	if info.Sizes {
		return r.Size
	}
	return 1
}

func newLRBEncoder(w io.Writer, info Info) (encoder, error) {
	return appender(func(b []byte, r Request) ([]byte, error) {
		b = append(strconv.AppendInt(b, int64(r.Time/time.Second), 10), ' ')
		b = append(strconv.AppendUint(b, r.Key, 10), ' ')
		return append(strconv.AppendUint(b, uint64(sizeOrOne(r, info)), 10), '\n'), nil
	}).to(w), nil
}

// A textField is a column of the csv format, and a field of jsonl.
type textField struct {
	name string
	add  func(b []byte, r Request) []byte
}

func textFields(info Info) []textField {
	fields := []textField{{"key", func(b []byte, r Request) []byte { return strconv.AppendUint(b, r.Key, 10) }}}
	if info.Sizes {
		fields = append(fields, textField{"size", func(b []byte, r Request) []byte { return strconv.AppendUint(b, uint64(r.Size), 10) }})
	}
	if info.Times {
		fields = append(fields, textField{"time_s", func(b []byte, r Request) []byte { return appendSeconds(b, r.Time) }})
	}
	if info.Writes {
		fields = append(fields, textField{"op", appendOp})
	}
	if info.TTLs {
		fields = append(fields, textField{"ttl_s", func(b []byte, r Request) []byte { return appendSeconds(b, r.TTL) }})
	}
	if info.LoadTimes {
		fields = append(fields, textField{"latency_s", func(b []byte, r Request) []byte { return appendSeconds(b, r.LoadTime) }})
	}
	return fields
}

// appendSeconds is exact, where a float64 would round a Unix time to a quarter of a microsecond.
func appendSeconds(b []byte, d time.Duration) []byte {
	nanos := uint64(d)
	if d < 0 {
		b, nanos = append(b, '-'), -nanos
	}
	b = strconv.AppendUint(b, nanos/1e9, 10)
	if nanos%1e9 == 0 {
		return b
	}
	point := len(b)
	b = strconv.AppendUint(b, 1e9+nanos%1e9, 10) // the leading 1 holds the zeros in place
	b[point] = '.'
	return bytes.TrimRight(b, "0")
}

func newCSVEncoder(w io.Writer, info Info) (encoder, error) {
	fields := textFields(info)
	var names []string
	for _, f := range fields {
		names = append(names, f.name)
	}
	_, err := fmt.Fprintln(w, strings.Join(names, ","))
	return appender(func(b []byte, r Request) ([]byte, error) {
		for _, f := range fields {
			b = append(f.add(b, r), ',')
		}
		return append(b[:len(b)-1], '\n'), nil
	}).to(w), err
}

func newJSONEncoder(w io.Writer, info Info) (encoder, error) {
	const maxExact = 1 << 53 // many JSON readers round a larger number, so it is written as a string
	fields := textFields(info)
	return appender(func(b []byte, r Request) ([]byte, error) {
		b = append(b, '{')
		for _, f := range fields {
			b = append(append(append(b, '"'), f.name...), `":`...)
			if f.name == "op" || f.name == "key" && r.Key > maxExact {
				b = append(f.add(append(b, '"'), r), `",`...)
			} else {
				b = append(f.add(b, r), ',')
			}
		}
		return append(b[:len(b)-1], "}\n"...), nil
	}).to(w), nil
}
