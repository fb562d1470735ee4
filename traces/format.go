package traces

import (
	"fmt"
	"strings"
)

// format is one way to store a trace.
type format struct {
	name    string
	binary  bool
	carries Info
	open    func(*source) (decodeFunc, error)
}

var formats = []format{
	{name: "keys", open: byLine(parseKeyLine)},
	{name: "lirs", open: byLine(parseLIRS)},
	{name: "arc", open: byLine(parseARC)},
	{name: "lrb", open: byLine(parseLRB), carries: Info{Sizes: true, Times: true}},
	{name: "adaptsize", open: byLine(parseAdaptSize), carries: Info{Sizes: true, Times: true}},
	{name: "address", open: byLine(parseAddress)},
	{name: "cache2k", binary: true, open: byRecord(4, parseKey32)},
	{name: "corda", binary: true, open: byRecord(8, parseKey64)},
	{name: "scarab", binary: true, open: byRecord(8, parseKey64)},
}

func byLine(parse lineParser) func(*source) (decodeFunc, error) {
	return func(s *source) (decodeFunc, error) { return s.lines.decoder(parse), nil }
}

func byRecord(size int, parse recordParser) func(*source) (decodeFunc, error) {
	return func(s *source) (decodeFunc, error) { return s.records(size, parse), nil }
}

// Formats returns the names of the formats that can be read.
func Formats() []string {
	names := make([]string, len(formats))
	for i, f := range formats {
		names[i] = f.name
	}
	return names
}

func formatNamed(name string) (format, error) {
	for _, f := range formats {
		if strings.EqualFold(f.name, name) {
			return f, nil
		}
	}
	return format{}, fmt.Errorf("unknown trace format %q; the formats are %s", name, strings.Join(Formats(), ", "))
}
