package traces

// This file makes the key of an HTTP request, and finds the fields that hold its host and its query.

import (
	"bytes"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/winnow/winnow/traces/internal/logs"
)

// The names of fields, as plainName gives them, with the surest first.
var (
	sureHostNames = strings.Fields(`xhostheader clientrequesthost requesthost reqhost httphost cshost urldomain hostheader
		reqheadershost requestheadershost httprequestheadershost httprequestheaderhost headershost reqhostname requesthostname`)
	// Logs also use these for the client, the origin, or the machine that wrote the line.
	vagueHostNames = strings.Fields("host vhost virtualhost authority domain servername serveraddress")
	// A host that is nested under one of these is not the request's.
	otherParties = strings.Fields(`client remote peer source src user upstream backend origin db redis
		kubernetes k8s node container docker agent syslog`)
	queryNames = strings.Fields("csuriquery querystring urlquery rawquery requestquery query args")
)

var (
	queryText = regexp.MustCompile(`^\??[\w.%\[\]-]+=\S*$`)
	// addressInName is how clouds name machines, as in ip-10-0-0-1.ec2.internal.
	addressInName = regexp.MustCompile(`^(ip|ec2)(-\d{1,3}){4}(\.|$)`)
	digitRun      = regexp.MustCompile(`\d+`)
)

func namesMachine(cell []byte) bool {
	_, err := netip.ParseAddr(string(cell))
	return err == nil || addressInName.Match(cell)
}

// findHost also returns a column that it passed over for its values.
func (r *rowReader) findHost() (host, machine int) {
	machine = absent
	isName := func(cell []byte) bool { return cell[0] != '{' && !bytes.HasPrefix(cell, []byte(`["`)) }
	for _, i := range r.named(slices.Concat(sureHostNames, vagueHostNames)...) {
		names := r.count(i, isName)
		switch {
		case names == 0 || r.isNestedUnder(i, otherParties...) && !r.isNestedUnder(i, "request", "req"):
		case r.hasVagueHostName(i) && r.count(i, namesMachine) == names:
			machine = i
		default:
			return i, absent
		}
	}
	return absent, machine
}

func (r *rowReader) hasVagueHostName(i int) bool {
	return !slices.Contains(r.named(sureHostNames...), i)
}

// doubtsHost reports whether a column may name machines: it has names without a domain, or names that are numbered.
func (r *rowReader) doubtsHost(i int) bool {
	if r.count(i, func(cell []byte) bool { return !bytes.ContainsAny(cell, ".:") && string(cell) != "localhost" }) > 0 {
		return true
	}
	stems := map[string]string{}
	return r.hasVagueHostName(i) && r.count(i, func(cell []byte) bool {
		name, _, _ := strings.Cut(string(cell), ":")
		stem := digitRun.ReplaceAllString(name, "0")
		other, seen := stems[stem]
		stems[stem] = name
		return seen && other != name
	}) > 0
}

func isQueryName(name string) bool {
	plain := plainName(leaf(name))
	return strings.Contains(plain, "query") || slices.Contains([]string{"args", "qs", "search"}, plain)
}

func (r *rowReader) hasQueries(url int) bool {
	return r.count(url, func(cell []byte) bool { return bytes.IndexByte(cell, '?') >= 0 }) > 0
}

// findQuery takes a field with a less usual name, or a query that was parsed into an object, only if the URLs have none.
func (r *rowReader) findQuery(url int) int {
	usual := r.best(r.named(queryNames...), func(cell []byte) bool { return cell[0] != '{' && cell[0] != '[' })
	if usual != absent && r.count(usual, isValue) > 0 || r.hasQueries(url) {
		return usual
	}
	var others []int
	for i, header := range r.headers {
		if isQueryName(header) && !r.isNestedUnder(i, otherParties...) {
			others = append(others, i)
		}
	}
	if i := r.filled(others, func(cell []byte) bool { return cell[0] == '{' || queryText.Match(cell) }); i != absent && len(r.sample) > 0 {
		return i
	}
	return usual
}

// keyChoice spells the value of [Columns.Key] that makes the key of some columns, and of a later field.
func (r *rowReader) keyChoice(columns []int, later ...string) string {
	var names []string
	for _, i := range columns {
		if i != absent {
			names = append(names, r.headers[i])
		}
	}
	return fmt.Sprintf("set Options.Columns.Key to %.200q", strings.Join(append(names, later...), ","))
}

func (r *rowReader) warnOfURLKey(w webColumns) {
	if w.machine != absent {
		r.source.warnf("%s holds the addresses of machines, and is no part of the key; if it is the host that was asked for, %s",
			r.describeColumns(w.machine), r.keyChoice([]int{w.machine, w.url, w.query}))
	}
	if w.host != absent && r.doubtsHost(w.host) {
		r.source.warnf("%s is part of the key; if it names the machine that wrote the log, %s",
			r.describeColumns(w.host), r.keyChoice([]int{w.url, w.query}))
	}
	if r.count(w.url, func(cell []byte) bool {
		return bytes.HasSuffix(bytes.TrimSuffix(cell, []byte(" HTTP/1.1")), []byte("?"))
	}) > 0 {
		r.source.warnf(`some URLs end with "?", so the server may drop queries, which merges keys; in Squid, turn strip_query_terms off`)
	}
	lacksQuery := w.query == absent && !r.hasQueries(w.url)
	for i, header := range r.headers {
		isCookie := leaf(header) == "" || strings.Contains(plainName(header), "cookie")
		if lacksQuery && i != w.url && !isCookie && 2*r.count(i, queryText.Match) > r.count(i, isValue) {
			r.source.warnf("%s is no part of the key; if it is the query, %s", r.describeColumns(i), r.keyChoice([]int{w.host, w.url, i}))
			break
		}
	}
	r.lateKeyAdvice = func(name string) string {
		switch {
		case lacksQuery && isQueryName(name):
			return "if it is the query, " + r.keyChoice([]int{w.host, w.url}, name)
		case w.host == absent && (plainName(name) == "host" || slices.Contains(sureHostNames, plainName(name))):
			return "if it is the host, " + r.keyChoice([]int{w.url, w.query}, name)
		}
		return ""
	}
}

// keyByURL makes the key of the host, the path and the query. The scheme and its usual port are no part of it.
func (r *rowReader) keyByURL(w webColumns) {
	r.use(w.host, w.query)
	r.facts[keyRole] = r.describeColumns(w.host, w.url, w.query)
	r.warnOfURLKey(w)
	var key, lastHost []byte
	hostLength := 0 // of lastHost, at the start of key
	r.steps = append(r.steps, func(cells [][]byte, picked *row) error {
		url, host, query := picked[keyRole], cellAt(cells, w.host), cellAt(cells, w.query)
		if w.requestLine {
			_, url, _ = logs.CutRequest(url)
		}
		if len(url) > 0 && url[0] != '/' {
			if _, rest, absolute := bytes.Cut(url, []byte("://")); absolute {
				end := bytes.IndexByte(rest, '/')
				if end < 0 {
					end = len(rest)
				}
				host, url = rest[:end], rest[end:]
			}
		} else if len(url) == 0 {
			host, query = nil, nil
		}
		if len(host)+len(query) == 0 {
			picked[keyRole] = url
			return nil
		}
		if string(host) != string(lastHost) {
			key, lastHost = appendHost(key[:0], host), append(lastHost[:0], host...)
			hostLength = len(key)
		}
		key = append(key[:hostLength], url...)
		if len(query) > 0 && string(query) != "-" && string(query) != "{}" && bytes.IndexByte(url, '?') < 0 {
			key = append(append(key, '?'), bytes.TrimPrefix(query, []byte("?"))...)
		}
		picked[keyRole] = key
		return nil
	})
}

func appendHost(key, host []byte) []byte {
	if string(host) == "-" {
		return key
	}
	if n := len(host); n > 3 && string(host[n-3:]) == ":80" {
		host = host[:n-3]
	} else if n > 4 && string(host[n-4:]) == ":443" {
		host = host[:n-4]
	}
	key = append(key, host...)
	for i, c := range key {
		if c-'A' <= 'Z'-'A' {
			key[i] += 'a' - 'A'
		}
	}
	return key
}
