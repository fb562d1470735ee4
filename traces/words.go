package traces

// This file holds the text formats whose fields are separated by white space.

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

func parseARC(line []byte, out *run) (err error) {
	var words [2][]byte
	if n := splitWords(line, words[:]); n != 4 {
		return fieldCountError(n, "start count x y")
	}
	if out.count, err = parseNumber("block count", words[1], maxRun); err != nil {
		return err
	}
	out.step = 1
	out.Key, err = parseNumber("start block", words[0], math.MaxUint64-max(out.count, 1)+1)
	return err
}

func newLRBParser(options Options) lineParser {
	clock := clock{unit: uint64(options.TimeUnit)}
	return func(line []byte, out *run) (err error) {
		var words [3][]byte
		if n := splitWords(line, words[:]); n < len(words) {
			return fieldCountError(n, "time id size")
		}
		if out.Time, err = clock.number(words[0], '.'); err != nil {
			return err
		}
		if out.Key, err = parseNumber("id", words[1], math.MaxUint64); err != nil {
			return err
		}
		size, err := parseNumber("size", words[2], math.MaxUint32)
		out.Size = uint32(size)
		return err
	}
}

func newAdaptSizeParser(options Options) lineParser {
	parseLRB := newLRBParser(options)
	return func(line []byte, out *run) error {
		if n := splitWords(line, nil); n != 3 {
			return fieldCountError(n, "time id size")
		}
		err := parseLRB(line, out)
		out.Key = joinKeys(out.Key, uint64(out.Size))
		return err
	}
}

// parseAddress reads loads and stores alike as Gets: a processor's cache looks up both.
func parseAddress(line []byte, out *run) (err error) {
	var words [2][]byte
	if n := splitWords(line, words[:]); n != 3 {
		return fieldCountError(n, "l|s 0xADDRESS gap")
	}
	if kind := words[0]; !bytes.EqualFold(kind, []byte("l")) && !bytes.EqualFold(kind, []byte("s")) {
		return fmt.Errorf(`access %s is neither "l" nor "s"`, quote(kind))
	}
	if startsFold(words[1], "0x") {
		if out.Key, err = strconv.ParseUint(string(words[1][2:]), 16, 64); err == nil {
			return nil
		}
	}
	return fmt.Errorf("address %s is not a 64-bit number such as 0x1f80", quote(words[1]))
}
