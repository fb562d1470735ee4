package logs

// This file reads varnishlog, which gives each transaction a heading, and a line for each of its records:
//
//	*   << Request  >> 2
//	-   ReqMethod      GET
//	-   ReqURL         /a

import (
	"bytes"
	"errors"
	"regexp"
)

const (
	varnishTime = iota
	varnishHost
	varnishMethod
	varnishURL
	varnishStatus
	varnishSize
	varnishFetch
)

var (
	varnishFields = []string{"time", "host", "method", "url", "status", "size", "fetch_time_s"}
	varnishLine   = regexp.MustCompile(`^\s*(\*[*\d]* +<< \w+ *>> +\d+|-[-\d]* +[A-Z][A-Za-z_]+(\s\s|\s*$))`)

	errNotVarnish = errors.New("neither the heading of a transaction nor one of its records")
)

func fitsVarnish(line []byte) bool { return varnishLine.Match(line) }

func openVarnish([][]byte, []string) *Log {
	return &Log{Fields: varnishFields, NewParser: func(Needs) Parser { return &varnish{row: make(Row, len(varnishFields))} }}
}

// varnish keeps the last value of each record, which is the one after VCL has rewritten the request.
type varnish struct {
	row       Row
	inRequest bool
}

func (v *varnish) Parse(line []byte, emit func(Row)) error {
	level, rest := cutWord(line)
	tag, value := cutWord(rest)
	switch {
	case bytes.HasPrefix(level, []byte("*")) && string(tag) == "<<":
		v.Finish(emit) // a filter on tags may have dropped the End
		kind, _ := cutWord(value)
		v.inRequest = string(kind) == "Request"
	case !bytes.HasPrefix(level, []byte("-")):
		return errNotVarnish
	case string(tag) == "End":
		v.Finish(emit)
	case v.inRequest:
		v.record(tag, bytes.TrimSpace(value))
	}
	return nil
}

func (v *varnish) record(tag, value []byte) {
	keep := func(field int, text []byte) { v.row[field] = append(v.row[field][:0], text...) }
	word := func(n int) (word []byte) {
		for rest := value; n >= 0; n-- {
			word, rest = cutWord(rest)
		}
		return word
	}
	switch string(tag) {
	case "ReqMethod":
		keep(varnishMethod, value)
	case "ReqURL":
		keep(varnishURL, value)
	case "RespStatus":
		keep(varnishStatus, value)
	case "ReqAcct": // the bytes of headers, body and both: received, then sent
		keep(varnishSize, word(4))
	case "ReqHeader":
		if name, host, _ := bytes.Cut(value, []byte(":")); bytes.EqualFold(name, []byte("host")) {
			keep(varnishHost, skipBlanks(host))
		}
	case "Timestamp": // the event, the time, the time since the start, and since the last event
		switch string(word(0)) {
		case "Start:":
			keep(varnishTime, word(1))
		case "Fetch:":
			keep(varnishFetch, word(3))
		}
	}
}

func (v *varnish) Finish(emit func(Row)) {
	if v.inRequest {
		emit(v.row)
	}
	v.inRequest = false
	for i := range v.row {
		v.row[i] = v.row[i][:0]
	}
}
