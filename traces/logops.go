package traces

// This file finds what a log's line asks of the cache: in a field of operations, in the line's message,
// or in its HTTP method.

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/winnow/winnow/traces/internal/logs"
)

var opWords = [...][]byte{Get: []byte("get"), Set: []byte("set"), Delete: []byte("delete")}

// opEndings end the names of fields such as cache_op.
var opEndings = strings.Fields("op operation optype cmd command action event eventtype")

// opInPhrase goes by the first word that names an operation, as in "cache.get" or "stored the page".
// Words such as "load" and "fetch" name none here: they tell of a miss that has a line of its own.
func opInPhrase(phrase []byte) (Op, bool) {
	var buffer [16]byte
	for word := range bytes.FieldsFuncSeq(phrase, isNoLetter) {
		switch string(lowered(&buffer, word)) {
		case "get", "gets", "mget", "lookup", "read", "hit", "miss":
			return Get, true
		case "set", "put", "store", "stored", "write", "wrote", "add", "added", "insert", "inserted", "update", "updated":
			return Set, true
		case "delete", "deleted", "del", "remove", "removed", "invalidate", "invalidated", "purge", "purged":
			return Delete, true
		}
	}
	return Get, false
}

func isNoLetter(r rune) bool { return uint32(r|0x20-'a') > 'z'-'a' }

func holdsOp(phrase []byte) bool {
	_, ok := opInPhrase(phrase)
	return ok
}

func holdsChange(phrase []byte) bool {
	op, _ := opInPhrase(phrase)
	return op != Get
}

func (r *rowReader) usualLogOp(candidates []int, web webColumns) int {
	key := r.columns[keyRole].index
	if key == web.url && web.isHTTP() {
		return web.methodColumn()
	}
	for _, i := range candidates {
		rank, _ := opRole.match(leaf(r.headers[i]))
		ops := r.count(i, func(cell []byte) bool { return isOp(cell) || holdsOp(cell) })
		if i != web.method && (ops > 0 && (rank == 0 || 2*ops > r.count(i, isValue)) || len(r.sample) == 0) {
			return i
		}
	}
	for _, i := range slices.Concat(r.named(messageNames...), r.endingIn(opEndings...)) {
		if i != key && r.tellsOps(i) {
			if r.count(i, holdsChange) == 0 {
				r.warnOfUnusedOps(web)
			}
			return i
		}
	}
	if web.isHTTP() {
		return web.methodColumn()
	}
	if messages := r.distinct(r.messageColumn()); !r.warnOfUnusedOps(web) && len(messages) > 1 {
		r.source.warnf("every line with a key counts as a read, though their messages differ: %s; choose lines with Options.Where",
			listColumns(messages))
	}
	return absent
}

func (r *rowReader) messageColumn() int { return r.filled(r.named(messageNames...), isValue) }

// tellsOps reports whether most rows name an operation in a column, and some a read.
func (r *rowReader) tellsOps(i int) bool {
	isRead := func(cell []byte) bool { op, ok := opInPhrase(cell); return ok && op == Get }
	return 2*r.count(i, func(cell []byte) bool { return isValue(cell) && holdsOp(cell) }) > len(r.sample) && r.count(i, isRead) > 0
}

// warnOfUnusedOps looks for a field of reads and writes, in a log whose lines all count as reads.
func (r *rowReader) warnOfUnusedOps(web webColumns) (warned bool) {
	for i := range r.headers {
		if i != r.columns[keyRole].index && i != web.url && r.tellsOps(i) && r.count(i, holdsChange) > 0 {
			r.source.warnf("no line counts as a write, though %s holds reads and writes; to use it, set Options.Columns.Op", r.describeColumns(i))
			return true
		}
	}
	return false
}

// distinct returns the first few values of a column.
func (r *rowReader) distinct(i int) (values []string) {
	const enough = 6
	for _, cells := range r.sample {
		if cell := string(cellAt(cells, i)); cell != "" && len(values) < enough && !slices.Contains(values, cell) {
			values = append(values, cell)
		}
	}
	return values
}

func (r *rowReader) readLogOps(web webColumns) {
	i := r.columns[opRole].index
	switch {
	case i == absent:
		return
	case web.isHTTP() && i == web.methodColumn():
		r.keepOnlyGets(web)
		r.keepOneLinePerRequest(web)
		return
	}
	if slices.Contains(r.named(messageNames...), i) {
		r.describeMessages(i)
	}
	r.steps = append(r.steps, func(_ [][]byte, picked *row) error {
		if cell := picked[opRole]; len(cell) > 0 && !isOp(cell) {
			op, ok := opInPhrase(cell)
			if !ok {
				return logs.NoRequest(cell)
			}
			picked[opRole] = opWords[op]
		}
		return nil
	})
}

func (r *rowReader) describeMessages(i int) {
	var meanings, reads []string
	for _, message := range r.distinct(i) {
		meaning, request := "left out", Request{}
		op, known := opInPhrase([]byte(message))
		if parseOp([]byte(message), &request) {
			op, known = request.Op, true
		}
		if known {
			meaning = "a " + op.String()
		}
		if lower := strings.ToLower(message); known && op == Get && !strings.Contains(lower, "hit") {
			reads = append(reads, message)
		}
		meanings = append(meanings, fmt.Sprintf("%s is %s", quote([]byte(message)), meaning))
	}
	r.facts[opRole] = r.describeColumns(i) + " (Options.Columns.Op), where " + strings.Join(meanings, ", ")
	if len(reads) > 1 {
		r.source.warnf("each of the messages %s counts as a read; if one read has several lines, choose one with Options.Where",
			listColumns(reads))
	}
}
