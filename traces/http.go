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
	hostNames = strings.Fields(`xhostheader clientrequesthost requesthost reqhost httphost cshost urldomain host vhost virtualhost
		authority domain servername`)
	queryNames  = strings.Fields("csuriquery querystring urlquery rawquery query args")
	methodNames = strings.Fields("clientrequestmethod requestmethod reqmethod httpmethod csmethod method verb")
	statusNames = strings.Fields("edgeresponsestatus scstatus downstreamstatus status statuscode")
)

// webColumns are those of an HTTP log. Any may be absent.
type webColumns struct {
	url, host, query, method, status int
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

func (r *rowReader) findWebColumns() webColumns {
	w := webColumns{url: absent, host: absent, query: absent, method: absent, status: absent}
	urls := r.named(urlNames...)
	most := 0
	for _, i := range urls {
		most = max(most, r.count(i, isURL))
	}
	if n := slices.IndexFunc(urls, func(i int) bool { return 2*r.count(i, isURL) > most }); n >= 0 {
		w.url = urls[n]
	} else if w.url = slices.Index(r.headers, "url"); w.url == absent || len(r.sample) > 0 && !slices.Contains(r.headers, "status") {
		return webColumns{absent, absent, absent, absent, absent, false} // else a proxy's first lines may all be tunnels
	}
	w.requestLine = 2*r.count(w.url, isRequestLine) > r.count(w.url, isValue)
	w.method = r.filled(r.named(methodNames...), isMethod)
	if w.host = r.filled(r.named(hostNames...), isValue); len(r.sample) == 0 {
		w.host = absent
	}
	w.status = r.filled(r.named(statusNames...), func(cell []byte) bool { return isDigits(cell[:1]) })
	if w.isHTTP() && !w.requestLine {
		w.query = r.best(r.named(queryNames...), func(cell []byte) bool { return cell[0] != '{' && cell[0] != '[' })
	}
	return w
}

// isWebLog tells the log of a web server from a trace that has URLs for keys.
func (r *rowReader) isWebLog() bool {
	w := r.findWebColumns()
	return w.url != absent && (w.isHTTP() && (w.status != absent || w.host != absent) || slices.Contains(r.named(sureURLNames...), w.url))
}

// keyByURL makes the key of the host, the path and the query. The scheme and its usual port are no part of it.
func (r *rowReader) keyByURL(w webColumns) {
	r.use(w.host, w.query)
	r.facts[keyRole] = r.describeColumns(w.host, w.url, w.query)
	if w.host != absent && r.count(w.host, func(cell []byte) bool { return !bytes.ContainsAny(cell, ".:") && string(cell) != "localhost" }) > 0 {
		r.source.warnf("%s is part of the key; if it names the machine that wrote the log, set Options.Columns.Key to %s",
			r.describeColumns(w.host), r.describeColumns(w.url))
	}
	if r.count(w.url, func(cell []byte) bool {
		return bytes.HasSuffix(bytes.TrimSuffix(cell, []byte(" HTTP/1.1")), []byte("?"))
	}) > 0 {
		r.source.warnf(`some URLs end with "?", so the server may drop queries, which merges keys; in Squid, turn strip_query_terms off`)
	}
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
		if len(query) > 0 && string(query) != "-" && bytes.IndexByte(url, '?') < 0 {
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
