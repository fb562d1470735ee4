package logs

// This file reads the common and combined formats of Apache, nginx and many others:
//
//	[host] client ident user [time] "request" status size ["referer" "agent"] [extras]
//
// Operators add fields wherever they like, so a line is read outward from its two landmarks: the time
// in brackets, and the request in quotes.

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
)

const (
	accessHost = iota
	accessClient
	accessUser
	accessTime
	accessMethod
	accessURL
	accessStatus
	accessSize
	accessReferer
	accessAgent
	accessExtras

	maxExtras = 64
)

var accessFields = []string{"host", "client", "user", "time", "method", "url", "status", "size", "referer", "agent"}

const errNotHTTP = NoRequest("no HTTP request")

var (
	errNoTime    = errors.New("no time in brackets")
	errNoRequest = errors.New("no whole request in quotes")
)

// accessLine is a line cut at its landmarks.
type accessLine struct {
	before, time, between, method, url, after []byte
}

func (l *accessLine) cut(line []byte) error {
	rest, found := l.cutTime(line)
	if !found {
		return errNoTime
	}
	answered := false
	for text := rest; ; {
		quote := 1 // where it is in the usual format
		if len(text) < 2 || text[0] != ' ' || text[1] != '"' {
			if quote = bytes.IndexByte(text, '"'); quote < 0 {
				break
			}
		}
		request, after, ok := cutQuoted(text[quote:])
		if !ok {
			break
		}
		if l.method, l.url, ok = CutRequest(request); ok {
			l.between, l.after = rest[:len(rest)-len(text)+quote], after
			return nil
		}
		status, _ := cutWord(after)
		answered, text = answered || len(status) == 3 && isDigits(status), after
	}
	if answered { // a client sent nothing, or another protocol
		return errNotHTTP
	}
	return errNoRequest
}

// cutTime passes over other brackets, such as those of an IPv6 address or a process's number.
func (l *accessLine) cutTime(line []byte) (rest []byte, found bool) {
	const shortest, longest = len("2006-01-02T15:04:05"), 40
	for rest = line; ; {
		open := bytes.IndexByte(rest, '[')
		if open < 0 {
			return nil, false
		}
		rest = rest[open+1:]
		end := bytes.IndexByte(rest[:min(len(rest), longest)], ']')
		if end >= shortest && isDigit(rest[0]) && (rest[2] == '/' || rest[4] == '-') {
			l.before, l.time = line[:len(line)-len(rest)-1], rest[:end]
			return rest[end+1:], true
		}
	}
}

func fitsAccess(line []byte) bool { return isSound(new(accessLine).cut(line)) }

// access is the layout of one file.
type access struct {
	fields []string
	// hostAt counts the words from the time back to the host. It is zero if the host is not there.
	hostAt int
	// unnamed gives the field of each extra that has no name, in order.
	unnamed []int
}

func openAccess(sample [][]byte, _ []string) *Log {
	var lines []accessLine
	for _, text := range sample {
		if l := (accessLine{}); l.cut(text) == nil {
			lines = append(lines, l)
		}
	}
	a := &access{fields: slices.Clone(accessFields), hostAt: hostPosition(lines)}
	log := &Log{NewParser: a.newParser}
	a.learnExtras(lines, log)
	log.Fields = a.fields
	return log
}

func (a *access) newParser(needs Needs) Parser {
	row := make(Row, len(a.fields))
	wantsClient := needs.field(accessClient) || needs.field(accessUser)
	wantsTail := needs.Fields == nil || slices.Contains(needs.Fields[accessReferer:], true) || a.hostAt == hostAmongExtras && needs.field(accessHost)
	var l accessLine
	return ByLine(func(line []byte) (Row, error) {
		if err := l.cut(line); err != nil {
			return nil, err
		}
		if wantsClient {
			a.readClient(l.before, row)
		}
		if a.hostAt == hostLeading {
			row[accessHost] = leadingHost(l.before)
		} else if a.hostAt > 0 {
			row[accessHost] = wordFromEnd(l.before, a.hostAt)
		}
		row[accessTime], row[accessMethod], row[accessURL] = l.time, l.method, l.url
		row[accessStatus], row[accessSize], l.after = cutStatusAndSize(l.after)
		if wantsTail {
			a.readTail(&l, row)
		}
		return row, nil
	})
}

// cutStatusAndSize is quick for plain numbers, as in " 200 512".
func cutStatusAndSize(text []byte) (status, size, rest []byte) {
	const sizeAt = len(" 200 ")
	if len(text) > sizeAt && text[0] == ' ' && isDigit(text[1]) && isDigit(text[2]) && isDigit(text[3]) && text[4] == ' ' && isDigit(text[sizeAt]) {
		end := wordEnd(text, sizeAt)
		return text[1 : sizeAt-1], text[sizeAt:end], text[end:]
	}
	status, rest = cutField(text)
	size, rest = cutField(rest)
	return status, size, rest
}

// The places of a host, in words before the time.
const (
	hostLeading      = -2 // the line's first word, however many a list of clients has
	hostAmongExtras  = -1
	hostForIdent     = 2 // as lighttpd has it
	hostForClient    = 3 // and the client takes the place of the ident
	hostBeforeClient = 4 // after what syslog or a container adds
)

func leadingHost(before []byte) []byte {
	if before = skipBlanks(before); bytes.Count(before, []byte{' '}) < hostBeforeClient {
		return nil
	}
	return before[:bytes.IndexByte(before, ' ')]
}

func (a *access) readClient(text []byte, row Row) {
	row[accessUser], row[accessClient] = wordFromEnd(text, 1), wordFromEnd(text, 3)
	if a.hostAt == hostForClient {
		row[accessClient] = wordFromEnd(text, 2)
	}
}

var (
	hostName   = regexp.MustCompile(`^([\w.-]*[A-Za-z_][\w.-]*(:\d+)?|[\d.]+:\d+)$`)
	domainName = regexp.MustCompile(`^([A-Za-z\d-]+\.)+[a-z]{2,}$`)
	// nginx gives lengths of time in seconds, with three decimals.
	nginxSeconds = regexp.MustCompile(`^\d{1,5}\.\d{3}$`)
	ownUnit      = regexp.MustCompile(`^\d+(\.\d+)?(ms|s|[uµ]s)$`)
	// Kubernetes puts a time, the stream and a flag before each line of a container.
	containerPrefix = regexp.MustCompile(`^\S+ std(out|err) [FP] `)
	cacheStatus     = regexp.MustCompile(`^(TCP_\w+:\w+|HIT|MISS|BYPASS|EXPIRED|STALE|UPDATING|REVALIDATED)$`)
)

// IsCacheStatus reports whether text is a proxy's word for what its cache did, such as HIT.
func IsCacheStatus(text []byte) bool { return cacheStatus.Match(text) }

// hostPosition does not take a bare address for a host, as a proxy's clients are logged in those places too.
func hostPosition(lines []accessLine) int {
	votes := map[int]int{}
	for _, l := range lines {
		prefix := len(containerPrefix.Find(l.before))
		word := func(n int) []byte { return wordFromEnd(l.before[prefix:], n) }
		_, notAddress := netip.ParseAddr(string(word(2)))
		switch {
		case hostName.Match(word(hostBeforeClient)) && bytes.Equal(word(hostBeforeClient), leadingHost(l.before)):
			votes[hostLeading]++
		case hostName.Match(word(hostBeforeClient)):
			votes[hostBeforeClient]++
		case hostName.Match(word(hostForClient)) && notAddress == nil:
			votes[hostForClient]++
		case hostName.Match(word(hostForIdent)) && bytes.ContainsAny(word(hostForIdent), ".:"):
			votes[hostForIdent]++
		}
	}
	for _, position := range []int{hostLeading, hostBeforeClient, hostForClient, hostForIdent} {
		if votes[position] > len(lines)/4 {
			return position
		}
	}
	return 0
}

// cutRefererAndAgent leaves both empty if the text does not start with two quoted fields.
func cutRefererAndAgent(text []byte) (referer, agent, rest []byte) {
	referer, rest, ok := cutQuoted(skipBlanks(text))
	if rest = skipBlanks(rest); !ok || len(rest) == 0 || rest[0] != '"' {
		return nil, nil, text
	}
	if agent, rest, ok = cutQuoted(rest); !ok {
		return referer, nil, nil // the line is cut, or a quote in the agent was not escaped
	}
	return referer, agent, rest
}

// eachExtra visits the fields beyond the combined format. Those like rt=0.012 have a name.
func eachExtra(between, tail []byte, visit func(name, value []byte)) {
	if len(between) > 1 { // or else it is the space after the time
		eachField(between, visit)
	}
	eachField(tail, visit)
}

func eachField(text []byte, visit func(name, value []byte)) {
	for text = skipBlanks(text); len(text) > 0; text = skipBlanks(text) {
		end := 0
		for end < len(text) && (text[end]|0x20-'a' <= 'z'-'a' || text[end] == '_') {
			end++
		}
		var name, value []byte
		if end > 0 && end < len(text) && text[end] == '=' {
			name, text = text[:end], text[end+1:]
		}
		if len(text) > 0 && !isBlank(text[0]) {
			start := text
			if value, text = cutField(text); name != nil && start[0] != '"' {
				text = skipList(value, text)
				value = start[:len(start)-len(text)]
			}
		}
		visit(name, value)
	}
}

// skipList passes over the rest of a list of numbers, as nginx writes after a retry: urt=0.100, 0.200.
func skipList(last, text []byte) []byte {
	for len(text) > 0 {
		next, rest := cutWord(text)
		joined := bytes.HasSuffix(last, []byte(",")) || string(last) == ":"
		if string(next) != ":" && (!joined || len(next) == 0 || !isDigit(next[0]) && next[0] != '-') {
			break
		}
		last, text = next, rest
	}
	return text
}

func (a *access) readTail(l *accessLine, row Row) {
	var tail []byte
	row[accessReferer], row[accessAgent], tail = cutRefererAndAgent(l.after)
	for i := accessExtras; i < len(row); i++ {
		row[i] = nil
	}
	if a.hostAt == hostAmongExtras {
		row[accessHost] = nil
	}
	unnamed := a.unnamed
	if word, rest := cutWord(tail); len(rest) == 0 && len(l.between) <= 1 && len(unnamed) > 0 && len(word) > 0 && isDigit(word[0]) {
		row[unnamed[0]] = word // the usual case: one number, such as a latency
		return
	}
	eachExtra(l.between, tail, func(name, value []byte) {
		if name == nil && len(unnamed) > 0 {
			row[unnamed[0]], unnamed = value, unnamed[1:]
		} else if i := a.named(name); i >= 0 {
			row[i] = value
		}
	})
}

// named returns the field of an extra, or -1. No extra but the host takes the place of a usual field.
func (a *access) named(name []byte) int {
	if string(name) == "host" && a.hostAt == hostAmongExtras {
		return accessHost
	}
	for i := accessExtras; i < len(a.fields); i++ {
		if a.fields[i] == string(name) {
			return i
		}
	}
	return -1
}

// learnExtras adds a field for each extra, and names those whose values show what they are.
func (a *access) learnExtras(lines []accessLine, log *Log) {
	var unnamed [][][]byte
	for _, l := range lines {
		_, _, rest := cutStatusAndSize(l.after)
		_, _, rest = cutRefererAndAgent(rest)
		n := 0
		eachExtra(l.between, rest, func(name, value []byte) {
			switch {
			case name == nil && n < maxExtras:
				if n == len(unnamed) {
					unnamed = append(unnamed, nil)
				}
				if string(value) != "-" {
					unnamed[n] = append(unnamed[n], value)
				}
				n++
			case string(name) == "host" && a.hostAt == 0:
				a.hostAt = hostAmongExtras
			case name != nil && !slices.Contains(a.fields, string(name)) && len(a.fields) < accessExtras+maxExtras:
				a.fields = append(a.fields, string(name))
			}
		})
	}
	for n, values := range unnamed {
		a.unnamed = append(a.unnamed, a.addUnnamed(fmt.Sprint("extra", n+1), values, log))
	}
}

func (a *access) addUnnamed(name string, values [][]byte, log *Log) int {
	mostly := func(matches func([]byte) bool) bool {
		return 2*len(slices.DeleteFunc(slices.Clone(values), matches)) < len(values)
	}
	timed := slices.Contains(a.fields, "request_time") || slices.Contains(a.fields, "rt") || slices.Contains(a.fields, "duration")
	switch {
	case a.hostAt == 0 && mostly(domainName.Match):
		a.hostAt = hostAmongExtras
		log.Doubts = append(log.Doubts, "an extra field holds domain names, and is taken for the host; "+
			"if it is none, set Options.Columns.Key to url")
		return accessHost
	case !timed && mostly(nginxSeconds.Match):
		name = "request_time"
		log.LatencyNotes = append(log.LatencyNotes, "request_time is the first extra field with three decimals, as nginx writes it")
	case !timed && mostly(ownUnit.Match):
		name = "duration"
	case !slices.Contains(a.fields, "cache_status") && mostly(IsCacheStatus):
		name = "cache_status"
	case !timed && mostly(isDigits):
		log.LatencyNotes = append(log.LatencyNotes, fmt.Sprintf("%s, such as %s, is not used; if it is a latency, "+
			"name it with Options.Columns.Latency and Options.LatencyUnit", name, values[0][:min(len(values[0]), 20)]))
	}
	a.fields = append(a.fields, name)
	return len(a.fields) - 1
}
