package logs

// This file reads the text that stands before the fields of a line of JSON or logfmt.

import (
	"bytes"
	"regexp"
)

var (
	leadingTime = regexp.MustCompile(`^\[?(\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?)\]?`)
	// collectorPrefix is what Compose, kubectl, Kubernetes, or syslog and journalctl put before a program's line.
	collectorPrefix = regexp.MustCompile(`^([\w.-]+ +\||\[[\w.-]+/[\w./-]+\]|\d\S+ std(out|err) [FP]|` +
		`([A-Z][a-z]{2} +\d+ [\d:.]+|\d{4}-\S+) [\w.-]+ [\w.@/-]+\[\d+\]:|[A-Z][a-z]{2} +\d+ [\d:.]+ [\w.-]+ [\w.@/-]+:)( +|$)`)

	timeName, levelName, messageName = []byte("time"), []byte("level"), []byte("msg")
)

func withoutCollector(text []byte) []byte { return text[len(collectorPrefix.Find(text)):] }

// eachInPreamble visits the time, the level and the message that console loggers write before a line's fields.
func eachInPreamble(text []byte, visit func(name, value []byte) error) error {
	if text = bytes.TrimSpace(text); len(text) == 0 {
		return nil
	}
	own := withoutCollector(text)
	m := leadingTime.FindSubmatch(own)
	if m != nil {
		own = own[len(m[0]):]
	} else if len(own) < len(text) {
		m = leadingTime.FindSubmatch(text) // the collector's
	}
	if text = own; m != nil {
		if err := visit(timeName, m[1]); err != nil {
			return err
		}
	}
	switch level, rest := cutWord(text); string(level) {
	case "DEBUG", "INFO", "WARN", "WARNING", "ERROR":
		if err := visit(levelName, level); err != nil {
			return err
		}
		text = rest
	}
	// zap puts tabs between the level, the caller and the message.
	return visit(messageName, skipBlanks(text[bytes.LastIndexByte(text, '\t')+1:]))
}
