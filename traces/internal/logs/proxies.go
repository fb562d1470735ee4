package logs

// This file holds the logs of proxies, balancers and stores whose fields have fixed places.

import (
	"bytes"
	"errors"
	"regexp"
)

var (
	errNotALB   = errors.New("not the fields of a load balancer's log")
	errNotSquid = errors.New("not the fields of a Squid log")
	errNotCOS   = errors.New(`not the fields "time REST.GET.OBJECT id size"`)
)

var albFields = []string{
	"time", "balancer", "client", "target", "request_processing_time", "target_processing_time", "response_processing_time",
	"status", "target_status", "received_bytes", "sent_bytes", "method", "url", "agent",
}

// parseALB reads AWS's Application Load Balancer, and the Classic one, whose lines lack the first word.
func parseALB(line []byte, row Row) error {
	const words = 11
	if line = skipBlanks(line); len(line) > 0 && !isDigit(line[0]) {
		_, line = cutWord(line)
	}
	for i := range words {
		row[i], line = cutWord(line)
	}
	request, line, ok := cutQuoted(skipBlanks(line))
	if time := row[0]; !ok || len(time) < len("2006-01-02T15:04:05Z") || time[10] != 'T' || !isDigits(row[words-1]) {
		return errNotALB
	}
	if row[words], row[words+1], ok = CutRequest(request); !ok {
		return errNotHTTP
	}
	row[words+2], _, _ = cutQuoted(skipBlanks(line))
	return nil
}

var squidFields = []string{"time", "elapsed_ms", "client", "cache_status", "size", "method", "url", "user", "peer", "content_type", "status"}

// parseSquid reads Squid's native format.
func parseSquid(line []byte, row Row) error {
	const time, elapsed, result, size, user, status = 0, 1, 3, 4, 7, 10
	for i := range status {
		row[i], line = cutWord(line)
	}
	row[result], row[status], _ = bytes.Cut(row[result], []byte("/"))
	// A line that ends with its URL may be cut inside it.
	if !isDecimal(row[time]) || !isDigits(row[elapsed]) || !isDigits(row[status]) || !isDigits(row[size]) || len(row[user]) == 0 {
		return errNotSquid
	}
	return nil
}

var haproxyLine = regexp.MustCompile(`(?P<client>\S+):\d+ \[(?P<time>\d\d/\S+)\] (?P<frontend>\S+) (?P<backend>\S+)/(?P<server>\S+) ` +
	`-?\d+/-?\d+/-?\d+/(?P<response_time_ms>-?\d+)/\+?\d+ (?P<status>-?\d+) \+?(?P<size>\d+) [^"]*"(?P<request>[^"]*)"`)

// fitsHAProxy spares the pattern the lines of an access log, whose request follows the time.
func fitsHAProxy(line []byte) bool {
	return !bytes.Contains(line, []byte(`] "`)) && haproxyLine.Match(line)
}

func openHAProxy([][]byte, []string) *Log { return Matching(haproxyLine) }

var cosFields = []string{"time_ms", "op", "key", "size"}

// parseCOS reads the traces of IBM's Cloud Object Storage. A read of a range is a read of its object.
func parseCOS(line []byte, row Row) error {
	const time, op, key, size = 0, 1, 2, 3
	for i := range row {
		row[i], line = cutWord(line)
	}
	verb, isREST := bytes.CutPrefix(row[op], []byte("REST."))
	if !isREST || !isDigits(row[time]) || len(row[key]) == 0 {
		return errNotCOS
	}
	switch string(verb) {
	case "GET.OBJECT":
		row[op] = opGet
	case "PUT.OBJECT", "COPY.OBJECT":
		row[op] = opSet
	case "DELETE.OBJECT":
		row[op], row[size] = opDelete, nil
	default:
		return NoRequest(row[op])
	}
	return nil
}

var opGet, opSet, opDelete = []byte("get"), []byte("set"), []byte("delete")
