package traces

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/files/formatname"
	"github.com/winnow/winnow/traces/internal/parquet"
)

// format is one way to store a trace.
type format struct {
	name   string
	binary bool
	// magic is how each file of the format starts, where that is all it takes to know one.
	magic string
	// carries is the most that the format can hold. Where files differ, open narrows it.
	carries Info
	// hasColumns says that [Options.Columns] applies.
	hasColumns bool
	isLog      bool

	// A text format with a fixed layout has newParser, and any other format has open.
	newParser func(Options) lineParser
	open      func(*source) (decodeFunc, error)

	// newEncoder is nil if the format cannot be written.
	newEncoder func(io.Writer, Info) (encoder, error)
	// wholeSeconds says that the encoder drops fractions of a second.
	wholeSeconds bool
}

var (
	sizedAndTimed = Info{Sizes: true, Times: true}
	blockIO       = Info{Sizes: true, Times: true, Writes: true}
	keyValue      = Info{Sizes: true, Times: true, Writes: true, TTLs: true}
	everything    = Info{Sizes: true, Times: true, Writes: true, TTLs: true, LoadTimes: true}
)

var formats = append([]format{
	{name: "keys", open: openKeys, newEncoder: appending(appendKeyLine)},
	{name: "csv", carries: everything, hasColumns: true, open: openCSV, newEncoder: newCSVEncoder},
	{name: "jsonl", carries: everything, hasColumns: true, open: openJSONLines, newEncoder: newJSONEncoder},
	{name: "winnow", binary: true, carries: everything, open: openRecording, newEncoder: newRecordingEncoder},
	{name: "lirs", newParser: stateless(parseLIRS), newEncoder: appending(appendKeyLine)},
	{name: "arc", newParser: stateless(parseARC), newEncoder: newARCEncoder},
	{name: "lrb", carries: sizedAndTimed, newParser: newLRBParser, newEncoder: newLRBEncoder, wholeSeconds: true},
	{name: "adaptsize", carries: sizedAndTimed, newParser: newAdaptSizeParser},
	{name: "address", newParser: stateless(parseAddress)},
	{name: "twitter", carries: keyValue, newParser: delimited(parseTwitter)},
	{name: "meta", carries: everything, hasColumns: true, open: openMeta},
	{name: "spc", carries: blockIO, newParser: delimited(parseSPC)},
	{name: "msr", carries: blockIO, newParser: delimited(parseMSR)},
	{name: "cache2k", binary: true, open: byRecord(4, parseKey32), newEncoder: appending(appendKey32)},
	{name: "corda", binary: true, open: byRecord(8, parseKey64), newEncoder: appending(appendKey64)},
	{name: "scarab", binary: true, open: byRecord(8, parseKey64), newEncoder: appending(appendKey64)},
	{
		name: "oracle-general", binary: true, carries: sizedAndTimed, open: byRecord(oracleSize, parseOracle),
		newEncoder: newOracleEncoder, wholeSeconds: true,
	},
	{name: "vscsi", binary: true, carries: sizedAndTimed, open: openVSCSI},
	{name: "lcs", binary: true, magic: lcsMagic, carries: keyValue, open: openLCS},
	{name: "parquet", binary: true, magic: parquet.Magic, carries: everything, hasColumns: true, open: openParquet},
}, logFormats()...)

func stateless(parse lineParser) func(Options) lineParser {
	return func(Options) lineParser { return parse }
}

func byRecord(size int, parse recordParser) func(*source) (decodeFunc, error) {
	return func(s *source) (decodeFunc, error) { return s.records(size, parse), nil }
}

func (f format) decoder(s *source) (decodeFunc, error) {
	if f.open != nil {
		return f.open(s)
	}
	s.skipTitle(captionLines(s.lines.sample))
	return s.lines.decoder(f.newParser(s.options)), nil
}

// Formats returns the names of the formats that can be read.
func Formats() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

// WritableFormats returns the names of the formats that can be written.
func WritableFormats() []string {
	var names []string
	for _, f := range formats {
		if f.newEncoder != nil {
			names = append(names, f.name)
		}
	}
	return names
}

func formatNamed(name string) (format, error) {
	names := Formats()
	if i := slices.Index(names, formatname.Find(names, name)); i >= 0 {
		return formats[i], nil
	}
	return format{}, fmt.Errorf("unknown trace format %q; the formats are %s", name, strings.Join(names, ", "))
}
