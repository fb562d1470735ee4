package traces

// This file holds the comma-separated formats that have a fixed layout and no header.

import (
	"bytes"
	"fmt"
	"math"
	"time"
)

const blockSize = 512

// delimited allows for the empty cells that a spreadsheet adds: at the end of a row, and as whole rows.
func delimited(parse lineParser) func(Options) lineParser {
	return stateless(func(line []byte, out *run) error {
		if line = bytes.TrimRight(line, ",;\t "); len(line) == 0 {
			out.count = 0
			return nil
		}
		return parse(line, out)
	})
}

// delimiterIn returns what ends the number that starts each of these formats' lines, so that a file
// still reads after a spreadsheet has saved it with semicolons or tabs.
func delimiterIn(line []byte) byte {
	if i := bytes.IndexAny(line, ",;\t"); i >= 0 {
		return line[i]
	}
	return ','
}

// splitFields stores the first fields of line, and returns how many the line has in all.
func splitFields(line []byte, delimiter byte, fields [][]byte) int {
	count := 0
	for more := true; more; count++ {
		var field []byte
		field, line, more = bytes.Cut(line, []byte{delimiter})
		if count < len(fields) {
			fields[count] = withoutQuotes(field)
		}
	}
	return count
}

func parseTwitter(line []byte, out *run) (err error) {
	const layout = "seconds,key,key size,value size,client,operation,ttl"
	delimiter := delimiterIn(line)
	seconds, key, _ := bytes.Cut(line, []byte{delimiter})
	// The key may hold commas, so the fields after it are taken from the right.
	var tail [5][]byte
	for i := len(tail) - 1; i >= 0; i-- {
		at := bytes.LastIndexByte(key, delimiter)
		if at < 0 {
			return fieldCountError(splitFields(line, delimiter, nil), layout)
		}
		key, tail[i] = key[:at], withoutQuotes(key[at+1:])
	}
	keySize, valueSize, operation, ttl := tail[0], tail[1], tail[3], tail[4]

	if out.Time, err = parseSeconds("time", withoutQuotes(seconds)); err != nil {
		return err
	}
	if out.Key, err = keyOf(withoutQuotes(key)); err != nil {
		return err
	}
	var known bool
	if out.Op, known = opNamed(operation); !known {
		return fmt.Errorf("operation %s is unknown", quote(operation))
	}
	if out.TTL, err = parseSeconds("TTL", ttl); err != nil {
		return err
	}
	size, err := parseNumber("value size", valueSize, math.MaxUint32)
	if err != nil {
		return err
	}
	out.Size = uint32(size)
	return addKeySize(&out.Request, keySize)
}

func parseSPC(line []byte, out *run) error {
	var fields [5][]byte
	delimiter := delimiterIn(line)
	if n := splitFields(line, delimiter, fields[:]); n < len(fields) {
		return fieldCountError(n, "unit,block,bytes,r|w,seconds")
	}
	unit, err := parseNumber("unit", fields[0], math.MaxUint64)
	if err != nil {
		return err
	}
	block, err := parseNumber("block", fields[1], math.MaxUint64)
	if err != nil {
		return err
	}
	if out.Time, err = parseSeconds("time", fields[4]); err != nil {
		return err
	}
	return blockRun(joinKeys(unit, 0)+block, fields[2], fields[3], out)
}

func parseMSR(line []byte, out *run) error {
	var fields [7][]byte
	if n := splitFields(line, delimiterIn(line), fields[:]); n != len(fields) {
		return fieldCountError(n, "time,host,disk,Read|Write,offset,bytes,latency")
	}
	// Windows counts steps of 100 ns from the year 1601, which is too far back for a Duration.
	const tick, unixEpoch = 100, 116444736000000000
	ticks, err := parseNumber("time", fields[0], unixEpoch+math.MaxInt64/tick)
	if err != nil {
		return err
	}
	if out.Time = time.Duration(ticks) * tick; ticks > math.MaxInt64/tick {
		out.Time = (time.Duration(ticks) - unixEpoch) * tick
	}
	host, err := keyOf(fields[1])
	if err != nil {
		return fmt.Errorf("host: %w", err)
	}
	disk, err := parseNumber("disk", fields[2], math.MaxUint64)
	if err != nil {
		return err
	}
	offset, err := parseNumber("offset", fields[4], math.MaxUint64)
	if err != nil {
		return err
	}
	return blockRun(joinKeys(host, disk)+offset/blockSize, fields[5], fields[3], out)
}

// blockRun makes a request for each block of a transfer. Callers number a device's blocks upward
// from a hash of the device.
func blockRun(first uint64, length, operation []byte, out *run) error {
	size, err := parseNumber("byte count", length, maxRun*blockSize)
	if err != nil {
		return err
	}
	var buffer [16]byte
	switch string(lowered(&buffer, operation)) {
	case "r", "read":
		out.Op = Get
	case "w", "write":
		out.Op = Set
	default:
		return fmt.Errorf("operation %s is neither a read nor a write", quote(operation))
	}
	out.Key, out.Size, out.count, out.step = first, blockSize, (size+blockSize-1)/blockSize, 1
	return nil
}

func parseSeconds(name string, field []byte) (time.Duration, error) {
	mark := decimalMark('.')
	if bytes.IndexByte(field, ',') >= 0 {
		mark = ','
	}
	n, _, err := mark.scaled(field, uint64(time.Second))
	switch {
	case err != nil:
		return 0, fmt.Errorf("%s %w", name, err)
	case n > math.MaxInt64:
		return 0, fmt.Errorf("%s %s is beyond 292 years", name, quote(field))
	}
	return time.Duration(n), nil
}
