package traces

// This file gives a load time to the requests that the logged cache served itself. Their own latency says
// nothing of the origin, but a smaller cache would have missed them, and those misses must not be free.

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/winnow/winnow/traces/internal/logs"
)

var hitNames = strings.Fields(`cachestatus upstreamcachestatus cachecachestatus xedgeresulttype cachehit cache hit result`)

// isHit includes a stale copy, which the cache served without waiting for the origin.
func isHit(status []byte) bool {
	var buffer [16]byte
	switch string(lowered(&buffer, status)) {
	case "true", "hit", "stale", "updating":
		return true
	}
	return bytes.Contains(status, []byte("HIT")) || bytes.HasSuffix(status, []byte("Hit"))
}

// hitInPhrase goes by the first word that is "hit" or "miss".
func hitInPhrase(phrase []byte) (hit, found bool) {
	var buffer [16]byte
	for word := range bytes.FieldsFuncSeq(phrase, isNoLetter) {
		if word := lowered(&buffer, word); string(word) == "hit" || string(word) == "miss" {
			return string(word) == "hit", true
		}
	}
	return false, false
}

// priceHits takes a read for a hit if a field says so. Without such a field, a read that gives no latency
// is one if its key has had a latency before.
func (r *rowReader) priceHits(web webColumns) {
	latency := r.columns[latencyRole].index
	if latency == absent {
		return
	}
	status, showsHit := r.hitColumn(web)
	if status == absent && r.count(latency, isValue) == len(r.sample) {
		return
	}
	if r.use(status); status != absent {
		r.hitStatus = r.describeColumns(status)
	}
	var known loadTimes
	r.amends = append(r.amends, func(cells [][]byte, out *Request) {
		switch {
		case !r.source.info.LoadTimes:
		case out.Op == Get && showsHit(cellAt(cells, status)):
			out.LoadTime = known.estimate(out.Key)
		case out.LoadTime > 0:
			known.add(out.Key, out.LoadTime)
		case out.Op == Get && isMissing(cellAt(cells, latency)):
			out.LoadTime = known.last.Get(out.Key)
		}
	})
}

// hitColumn returns a field of hits and misses, or else an operation or a message such as "cache hit".
func (r *rowReader) hitColumn(web webColumns) (i int, showsHit func(cell []byte) bool) {
	status := r.statusOfCache()
	tellsHits := func(cell []byte) bool { _, found := hitInPhrase(cell); return found }
	isStatus := func(cell []byte) bool { return isHit(cell) || tellsHits(cell) || string(cell) == "false" }
	if r.count(status, isStatus) == 0 && (!web.isHTTP() || r.columns[keyRole].index != web.url) { // a message with a URL may have any word
		for _, i := range append([]int{r.columns[opRole].index}, r.named(messageNames...)...) {
			if r.count(i, tellsHits) > 0 {
				return i, func(cell []byte) bool { hit, _ := hitInPhrase(cell); return hit }
			}
		}
	}
	return status, isHit
}

// statusOfCache goes by the name, or else by values such as HIT and MISS.
func (r *rowReader) statusOfCache() int {
	if i := r.filled(r.named(hitNames...), isValue); i != absent {
		return i
	}
	isStatus := func(cell []byte) bool { return logs.IsCacheStatus(bytes.ToUpper(cell)) }
	for i := range r.headers {
		isUsed := slices.ContainsFunc(r.columns[:], func(c column) bool { return c.index == i })
		if !isUsed && 2*r.count(i, isStatus) > len(r.sample) {
			return i
		}
	}
	return absent
}

// loadTimes remembers those of recent keys, and the mean of all.
type loadTimes struct {
	last         logs.Recent[time.Duration]
	total, count float64
}

func (l *loadTimes) add(key uint64, took time.Duration) {
	l.last.Set(key, took)
	l.total += float64(took)
	l.count++
}

func (l *loadTimes) estimate(key uint64) time.Duration {
	if took := l.last.Get(key); took > 0 || l.count == 0 {
		return took
	}
	return time.Duration(min(l.total/l.count, float64(maxDuration/2)))
}
