package traces

// This file holds the rules for logs of HTTP requests, in whatever format.

import (
	"bytes"
	"slices"
	"strings"

	"github.com/winnow/winnow/traces/internal/logs"
)

// The names of an HTTP log's fields, as plainName gives them, with the surest first.
var (
	// No table but an HTTP log has a column with one of these names.
	sureURLNames = strings.Fields("clientrequesturi requesturi requesturl csuristem clientrequestpath")

	urlNames = strings.Fields(`clientrequesturi requesturi requesturl urloriginal urlfull url request requestline uri csuri csuristem
		clientrequestpath requestpath reqpath urlpath path httptarget`)
	methodNames = strings.Fields("clientrequestmethod requestmethod reqmethod httpmethod csmethod method verb")
	statusNames = strings.Fields("edgeresponsestatus scstatus downstreamstatus status statuscode")
	// statusEndings end other names, such as response_code, which count if their values are statuses.
	statusEndings = []string{"status", "code"}
)

// webColumns are those of an HTTP log. Any may be absent.
type webColumns struct {
	url, host, query, method, status int
	// machine is named like the host, but holds the addresses of clients or servers.
	machine int
	// requestLine says that the url column is like "GET /a HTTP/1.1".
	requestLine bool
}

func (w webColumns) isHTTP() bool { return w.method != absent || w.requestLine }

func (w webColumns) methodColumn() int {
	if w.method == absent {
		return w.url
	}
	return w.method
}

func isRequestLine(cell []byte) bool {
	_, _, ok := logs.CutRequest(cell)
	return ok
}

func isURL(cell []byte) bool {
	return cell[0] == '/' || startsFold(cell, "http://") || startsFold(cell, "https://") || isRequestLine(cell)
}

func isMethod(cell []byte) bool {
	var buffer [16]byte
	switch string(lowered(&buffer, cell)) {
	case "get", "head", "post", "put", "patch", "delete", "options", "connect", "purge":
		return true
	}
	return false
}

func isStatus(cell []byte) bool {
	cell = bytes.TrimSuffix(cell, []byte(".0"))
	return len(cell) == 3 && isDigits(cell) && '1' <= cell[0] && cell[0] <= '5'
}

func (r *rowReader) findWebColumns() webColumns {
	none := webColumns{url: absent, host: absent, query: absent, method: absent, status: absent, machine: absent}
	w := none
	urls := r.named(urlNames...)
	most := 0
	for _, i := range urls {
		most = max(most, r.count(i, isURL))
	}
	if n := slices.IndexFunc(urls, func(i int) bool { return 2*r.count(i, isURL) > most }); n >= 0 {
		w.url = urls[n]
	} else if w.url = slices.Index(r.headers, "url"); w.url == absent || len(r.sample) > 0 && !slices.Contains(r.headers, "status") {
		return none // else a proxy's first lines may all be tunnels
	}
	w.requestLine = 2*r.count(w.url, isRequestLine) > r.count(w.url, isValue)
	w.method = r.filled(r.named(methodNames...), isMethod)
	w.host, w.machine = r.findHost()
	if w.status = r.filled(r.named(statusNames...), func(cell []byte) bool { return isDigits(cell[:1]) }); w.status == absent && len(r.sample) > 0 {
		w.status = r.filled(r.endingIn(statusEndings...), isStatus)
	}
	if w.isHTTP() && !w.requestLine {
		w.query = r.findQuery(w.url)
	}
	return w
}

// isWebLog tells the log of a web server from a trace that has URLs for keys.
func (r *rowReader) isWebLog() bool {
	w := r.findWebColumns()
	return w.url != absent && (w.isHTTP() && (w.status != absent || w.host != absent || w.machine != absent) || slices.Contains(r.named(sureURLNames...), w.url))
}

// warnOfMethods is for a trace that may be the log of a web server, though it has no status and no host.
func (r *rowReader) warnOfMethods() {
	w := r.findWebColumns()
	isOther := func(cell []byte) bool { return isMethod(cell) && !startsFold(cell, "GET") }
	if w.method != absent && w.method == r.columns[opRole].index && r.source.options.Columns.Op == "" && r.count(w.method, isOther) > 0 {
		r.source.warnf("POST and PUT count as writes, and HEAD as a read; for an HTTP cache, set Options.Where to %q", r.headers[w.method]+"=GET")
	}
}

// keepOnlyGets leaves other methods out, as the usual HTTP caches neither store nor drop a response for them.
func (r *rowReader) keepOnlyGets(w webColumns) {
	i, inLine := w.methodColumn(), w.method == absent
	r.use(i)
	r.columns[opRole].index, r.facts[opRole] = absent, "GET is a read, and other methods are left out"
	r.narrowSample(func(cells [][]byte) bool { return startsFold(cellAt(cells, i), "GET") })
	r.steps = append(r.steps, func(cells [][]byte, _ *row) error {
		method := cellAt(cells, i)
		if inLine {
			method, _, _ = logs.CutRequest(method)
		}
		switch {
		case string(method) == "GET", string(method) == "get":
			return nil
		case len(method) == 0:
			return logs.NoRequest("no method")
		}
		return logs.NoRequest(method)
	})
}

// measuresRequest reports whether a size is what the client sent: a length in the request, or any size there if the response has fields too.
func (r *rowReader) measuresRequest(i int) bool {
	if !r.isNestedUnder(i, "request", "req") || slices.Contains(r.named(logNames[sizeRole]...), i) {
		return false
	}
	inResponse := func(i int) bool { return r.isNestedUnder(i, "response", "resp", "res") }
	return !inResponse(i) && (strings.HasSuffix(plainName(r.headers[i]), "length") || slices.ContainsFunc(r.candidates(sizeRole), inResponse))
}

// rememberWholeSizes gives a response with no body, or part of one, the size of the last whole one.
func (r *rowReader) rememberWholeSizes(w webColumns) {
	if w.status == absent || r.columns[sizeRole].index == absent {
		return
	}
	r.use(w.status)
	sizes := new(logs.Recent[uint32])
	r.amends = append(r.amends, func(cells [][]byte, out *Request) {
		switch status := cellAt(cells, w.status); string(status[:min(len(status), 3)]) { // a data frame writes 200.0
		case "200":
			sizes.Set(out.Key, out.Size)
		case "206", "304":
			out.Size = max(out.Size, sizes.Get(out.Key))
		}
	})
}
