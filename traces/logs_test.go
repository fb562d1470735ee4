package traces_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

func fixture(t testing.TB, name string) string {
	data, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	return string(data)
}

// told is all that a user would be told of a file.
func told(r *traces.Reader) string {
	return strings.Join(append(r.Understood(), r.Warnings()...), "\n")
}

// brief spells requests like "get a; set b 10 30s", given the keys to expect.
func brief(requests []request, keys ...string) string {
	var all []string
	for _, r := range requests {
		text := r.Op.String() + " ?"
		for _, key := range keys {
			if r.Key == hash(key) {
				text = r.Op.String() + " " + key
			}
		}
		if r.Size > 0 {
			text += fmt.Sprint(" ", r.Size)
		}
		if r.TTL > 0 {
			text += fmt.Sprint(" ", r.TTL)
		}
		all = append(all, text)
	}
	return strings.Join(all, "; ")
}

// unboundedHits replays requests on a cache that never evicts.
func unboundedHits(requests []request) (reads, hits int) {
	deadlines := map[uint64]time.Duration{}
	for _, r := range requests {
		deadline, hit := deadlines[r.Key]
		hit = hit && (deadline == 0 || r.Time < deadline)
		if r.Op == traces.Get {
			reads++
		}
		switch {
		case r.Op == traces.Delete:
			delete(deadlines, r.Key)
		case r.Op == traces.Get && hit:
			hits++
		case r.NoFill:
		case r.TTL > 0:
			deadlines[r.Key] = r.Time + r.TTL
		default:
			deadlines[r.Key] = 0
		}
	}
	return reads, hits
}

func TestLogsThatWereOnceMisread(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(fixture(t, "logs/expected.csv"))).ReadAll()
	require.NoError(t, err)
	for _, row := range append(rows[1:], []string{"meta-absent-keys.csv", "9", "0"}) {
		t.Run(row[0], func(t *testing.T) {
			r, err := traces.Open([]string{"testdata/logs/" + row[0]}, options{})
			if row[0] == "disksim.trace" {
				require.ErrorContains(t, err, "Options.Columns.Key, such as 2,3")
				r, err = traces.Open([]string{"testdata/logs/" + row[0]}, options{Columns: columns{Key: "2,3"}})
			}
			require.NoError(t, err)
			defer r.Close()
			requests, err := drain(r)
			require.NoError(t, err)
			reads, hits := unboundedHits(requests)
			assert.Equal(t, row[1:3], []string{strconv.Itoa(reads), strconv.Itoa(hits)})
			assert.Contains(t, told(r), "such as")
		})
	}
}

// Each server got the same nine requests: GET /a, /b and /a, HEAD /b, POST /a, GET /b?v=1, /a if
// modified, ten bytes of /b, and "/c d". The files have 1,000, 2,500 and 1,000 bytes.
func TestOutputOfWebServers(t *testing.T) {
	for _, c := range []struct {
		file, format, host string
		headers, latency   bool
	}{
		{file: "apache-common.log", format: "access"},
		{file: "apache-timed.log", format: "access"},
		{file: "apache-vhost.log", format: "access", host: "localhost", headers: true},
		{file: "nginx.log", format: "access"},
		{file: "nginx-timed.log", format: "access", host: "example.com", latency: true},
		{file: "nginx.jsonl", format: "jsonl", host: "example.com", latency: true},
		{file: "caddy.jsonl", format: "jsonl", host: "example.com", latency: true},
		{file: "haproxy.log", format: "haproxy", headers: true, latency: true},
		{file: "squid.log", format: "squid", host: "example.com", headers: true, latency: true},
		{file: "varnishncsa.log", format: "access", host: "example.com"},
		{file: "varnishlog.txt", format: "varnish", host: "example.com", latency: true},
	} {
		t.Run(c.file, func(t *testing.T) {
			r, got := mustRead(t, fixture(t, "servers/"+c.file), options{})
			assert.Equal(t, traces.Info{Name: "t", Format: c.format, Sizes: true, Times: true, LoadTimes: c.latency, SampleRate: 1}, r.Info())
			assert.Contains(t, told(r), "HEAD (1), POST (1)")
			paths := []string{"/a", "/b", "/a", "/b?v=1", "/a", "/b", "/c%20d"}
			if c.format == "squid" {
				paths[3] = "/b?"
				assert.Contains(t, told(r), "strip_query_terms")
			}
			require.Len(t, got, len(paths))
			for i, size := range []float64{1000, 2500, 1000, 2500, 1000, 2500, 1000} {
				assert.Equal(t, hash(c.host+paths[i]), got[i].Key, i)
				assert.InDelta(t, size, got[i].Size, map[bool]float64{true: 430}[c.headers], i)
				assert.Equal(t, "2026-12-21 17:28:53", time.Unix(0, int64(got[i].Time)).UTC().Format(time.DateTime))
			}
		})
	}
}

func TestOutputOfLoggers(t *testing.T) {
	for _, file := range []string{"slog.jsonl", "slog.log", "slog-default.log", "zap.jsonl", "zap-console.log"} {
		r, got := mustRead(t, fixture(t, "servers/"+file), options{})
		assert.Equal(t, "get user 1; set user 1 40 30s; get user 1; delete user 1", brief(got, "user 1"), file)
		assert.Equal(t, 12*time.Millisecond, got[0].LoadTime, file)
		assert.True(t, r.Info().Times, file)
		assert.Contains(t, told(r), `"cache set" is a set`, file)
		assert.Contains(t, told(r), "no key (1), evicted (1)", file)
	}
}

func TestOutputOfRedis(t *testing.T) {
	r, got := mustRead(t, fixture(t, "servers/redis.log"), options{})
	assert.Equal(t, "get a; set a 6 5m0s; get a; get b; get c d; set b 3; set c d 8; set s 4 1m0s; set p 2 1.5s; "+
		"set h 3; set h 3 1m30s; get h; delete a; delete b; get s; get s; set s 4 10s; set n 1; get ?",
		brief(got, "a", "b", "c d", "s", "p", "h", "n"))
	assert.Contains(t, told(r), "PING (1), EVAL (1)")
}

func TestRedisCommands(t *testing.T) {
	for commands, want := range map[string]string{
		"SET a v PXAT 1700000005000; EXPIREAT a 1700000010":    "set a 2 4s; set a 2 8s",
		"SET a v EX 9; SET a vv KEEPTTL; INCR a; SET a v":      "set a 2 9s; set a 3 8s; set a 3 7s; set a 2",
		"SET a v EX 9; SET a v NX EX 60; PERSIST a":            "set a 2 9s; set a 2 8s; set a 2",
		"SET a v EX 9; EXPIRE a 60 NX; EXPIRE a 60 GT":         "set a 2 9s; set a 2 1m0s",
		"EXPIRE a 60; LPOP a; EXISTS a; SETEX a 0 v; GET a":    "get a",
		"PSETEX a 500 v; EXPIRE a 60; SET b EX; PEXPIRE b -1":  "set a 2 500ms; set b 3; delete b",
		"GETSET a v; SET a v GET; GETDEL a; UNLINK a b":        "get a; set a 2; get a; set a 2; get a; delete a; delete a; delete b",
		"SETEX a 9 v; RENAME a b; JSON.MGET a b $":             "set a 2 9s; delete a; set b 2 8s; get a; get b",
		"GET a; FLUSHALL; GET a; hmget a f g; SET a v EX soon": "get a; get ?; get ?",
	} {
		var log strings.Builder
		for i, command := range strings.Split(commands, "; ") {
			fmt.Fprintf(&log, "%d.000000 [0 [::1]:5000] \"%s\"\n", 1700000001+i, strings.ReplaceAll(command, " ", `" "`))
		}
		_, got := mustRead(t, log.String(), options{})
		assert.Equal(t, want, brief(got, "a", "b"), commands)
	}
}

// The server got: get a, set a, get a b, add a, set u, gets u, append a, touch a, delete a, get a, set n,
// incr n, mg n, ms m, a set that expires at once, and a replace of nothing. It logs the lookups of touch,
// delete and incr as it does those of a get.
func TestOutputOfMemcached(t *testing.T) {
	const u = "u%3A1%2Fx%3Dy"
	_, got := mustRead(t, fixture(t, "servers/memcached.log"), options{})
	assert.Equal(t, "get a; set a 5 5m0s; get a 5; get b; set "+u+" 3; get "+u+" 3; set a 7 5m0s; get a 7; get a 7; get a; "+
		"set n 1 16m40s; get n 1; get n 1; set m 2 1m30s; delete gone 1", brief(got, "a", "b", u, "n", "m", "gone"))

	_, got = mustRead(t, "ts=9.3400 gid=1 type=item_get key=a\nts=9.126352 gid=2 type=item_get key=a\n"+
		"ts=9.126353 gid=3 type=deleted key=a cmd=delete clsid=1 size=4\n", options{})
	assert.Equal(t, []request{
		{Key: hash("a"), Time: 9003400 * time.Microsecond}, {Key: hash("a"), Op: traces.Delete, Size: 4, Time: 9126353 * time.Microsecond},
	}, got)
}

const (
	stamp     = "[23/Apr/2025:14:00:00 +0000]"
	accessRow = "192.0.2.1 - - " + stamp + ` "GET /a HTTP/1.1" 200 100`
)

func TestLayoutsOfLogs(t *testing.T) {
	const request = stamp + ` "GET /a HTTP/1.1" 200 100`
	for _, c := range []struct {
		line, key string
		latency   time.Duration
	}{
		{"client.example.net - - " + request, "/a", 0},
		{"198.51.100.7, 192.0.2.1 - jo " + request, "/a", 0},
		{"198.51.100.7 192.0.2.1 - - " + request, "/a", 0},
		{"Apr 23 14:00:00 web nginx[12]: 2001:db8::1 - - " + request, "/a", 0},
		{"Shop.example:8080 [::1] - - " + request, "shop.example:8080/a", 0},
		{"Apr 23 14:00:00 web apache: shop.example:80 192.0.2.1 - - " + request, "shop.example/a", 0},
		{"192.0.2.1 shop.example - " + request, "shop.example/a", 0},
		{"shop.example 192.0.2.1 - " + request, "shop.example/a", 0},
		{accessRow + ` "http://other.example/" "x \\" "shop.example" 0.250 0.100`, "shop.example/a", 250 * time.Millisecond},
		{"2025-04-23T14:00:00.0Z stdout F " + accessRow, "/a", 0},
		{"2025-04-23T14:00:00.0Z stdout F shop.example " + accessRow, "shop.example/a", 0},
		{accessRow + ` "-" "x" 17 "web@docker" "http://192.0.2.9:80" 12ms`, "/a", 12 * time.Millisecond},
		{"\x1b[36mweb-1  | \x1b[0m" + accessRow, "/a", 0},
		{"\x1b[90m2025-04-23T14:00:00Z\x1b[0m \x1b[32mINF\x1b[0m served \x1b[36mpath=\x1b[0m/a \x1b[1;36mbytes=\x1b[0m100", "/a", 0},
		{accessRow + ` "-" "x" REST.GET.OBJECT`, "/a", 0},
		{accessRow + ` "-" "x" rt=0.250 urt="0.100" HIT`, "/a", 0},
		{accessRow + ` "-" "x" rt=0.250 urt="0.100" MISS`, "/a", 100 * time.Millisecond},
		{`192.0.2.1 - - [2025-04-23T16:00:00+02:00] shop.example "GET /a b HTTP/2.0" 200 100`, "shop.example/a b", 0},
		{`2025-04-23T14:00:00.0Z lb 192.0.2.1:1 192.0.2.9:80 0.0 0.5 0.0 200 200 0 100 "GET http://shop.example:80/a HTTP/1.1" "x" - -`,
			"shop.example/a", 500 * time.Millisecond},
		{"1745416800.000 7 192.0.2.1 TCP_MISS/200 100 GET http://shop.example/a - HIER_DIRECT/192.0.2.9 -", "shop.example/a", 7 * time.Millisecond},
		{"#Software: Microsoft Internet Information Services 10.0\n#Fields: date time cs-method cs-uri-stem cs-uri-query sc-bytes time-taken\n" +
			"2025-04-23 14:00:00 GET /a v=1 100 15", "/a?v=1", 15 * time.Millisecond},
		{"#Fields: date time x-edge-location sc-bytes cs-method cs(Host) cs-uri-stem cs-uri-query x-host-header time-taken\n" +
			"2025-04-23\t14:00:00\tFRA2\t100\tGET\td1.example\t/a\t-\tshop.example\t0.015", "shop.example/a", 15 * time.Millisecond},
		{`{"ClientRequestHost":"shop.example","ClientRequestMethod":"GET","ClientRequestURI":"/a","EdgeResponseBytes":100,` +
			`"EdgeStartTimestamp":1745416800000000000,"OriginResponseDurationMs":9,"RayID":"7d"}`, "shop.example/a", 9 * time.Millisecond},
		{`{"timestamp":"2025-04-23T14:00:00Z","id":1,"httpRequest":{"requestMethod":"GET","requestUrl":"https://shop.example/a",` +
			`"responseSize":"100","latency":"0.02s"}}`, "shop.example/a", 20 * time.Millisecond},
		{`{"ts":1745416800,"size":100,"request":{"uri":"/a","headers":{"Key":["x"],"Host":["x"]}}}`, "/a", 0},
		{"time=2025-04-23T14:00:00Z method=GET host=shop.example path=/a?v=1 bytes=100", "shop.example/a?v=1", 0},
		{"time,method,host,url,status,bytes\n1745416800,POST,shop.example,/b,200,1\n1745416800,GET,shop.example,/a,200,100", "shop.example/a", 0},
	} {
		_, got, err := read(c.line+"\n", options{})
		want := traces.Request{Key: hash(c.key), Size: 100, Time: 1745416800 * time.Second, LoadTime: c.latency}
		if assert.NoError(t, err, c.line) {
			assert.Equal(t, []traces.Request{want}, got, c.line)
		}
	}
}

func TestEachLineHasItsOwnHost(t *testing.T) {
	_, got := mustRead(t, "a.example:80 "+accessRow+"\nb.example:443 198.51.100.7, "+accessRow+"\n"+accessRow+"\nA.example "+accessRow, options{})
	assert.Equal(t, "get a.example/a 100; get b.example/a 100; get /a 100; get a.example/a 100", brief(got, "a.example/a", "b.example/a", "/a"))
}

func TestAHitOfTheLoggedCacheCostsWhatItsMissDid(t *testing.T) {
	for extras, want := range map[string]string{
		"/a rt=0.100 MISS; /b rt=0.300 MISS; /a rt=0.001 HIT; /old rt=0.001 HIT": "[100ms 300ms 100ms 200ms]",
		"/a rt=0.100 cs=MISS; /a rt=0.001 cs=HIT; /a rt=0.200 cs=EXPIRED":        "[100ms 100ms 200ms]",
		"/a 0.100 MISS; /a 0.000 STALE; /a 0.000 UPDATING; /a 0.000 HIT":         "[100ms 100ms 100ms 100ms]",
		"/a rt=0.301 urt=0.100, 0.200 : 0.001; /b rt=0.301 urt=0.100, 0.200":     "[301ms 301ms]",
		"/a urt=0.100; /a urt=-; /static urt=-; /a urt=0.000":                    "[100ms 100ms 0s 0s]",
	} {
		var log strings.Builder
		for line := range strings.SplitSeq(extras, "; ") {
			path, extra, _ := strings.Cut(line, " ")
			fmt.Fprintf(&log, "%s \"-\" \"x\" %s\n", strings.Replace(accessRow, "/a", path, 1), extra)
		}
		r, requests := mustRead(t, log.String(), options{})
		var got []time.Duration
		for _, request := range requests {
			got = append(got, request.LoadTime)
		}
		assert.Equal(t, want, fmt.Sprint(got), extras)
		assert.Equal(t, strings.Contains(extras, "HIT"), strings.Contains(told(r), "shows a hit"), extras)
	}
}

func TestALogOutlastsALineThatIsTooLong(t *testing.T) {
	const get = `1700000000.2 [0 lua] "GET" "a"` + "\n"
	for _, before := range []int{2, 5000} {
		for _, length := range []int{4 << 20, 9 << 20} {
			long := `1700000000.2 [0 lua] "SET" "b" "` + strings.Repeat("x", length) + "\"\n"
			r, got := mustRead(t, strings.Repeat(get, before)+long+get+long[:length+9], options{})
			assert.Len(t, got, before+1)
			assert.Contains(t, told(r), fmt.Sprintf("skipped 2 of %d lines that cannot be read; the first is line %d: the line is longer", before+3, before+1))
		}
	}
}

func TestALogMayStartWithAHole(t *testing.T) {
	for _, length := range []int{100, 64 << 10, 64<<10 - 5, 200_000} {
		hole := strings.Repeat("\x00", length)
		r, got := mustRead(t, hole+accessRow+"\n", options{})
		assert.Equal(t, "get /a 100", brief(got, "/a"))
		assert.Contains(t, told(r), fmt.Sprint("skipped ", length, " zero bytes"))

		_, _, err := read(hole+"key,size\na,1\n", options{})
		assert.ErrorContains(t, err, "zero bytes", "a trace stays strict")
	}
	_, got := mustRead(t, strings.Repeat("\x00", 400)+"abcd", options{Format: "cache2k"})
	assert.Len(t, got, 101)
}

func TestLogsOutOfOrderDrawOneWarning(t *testing.T) {
	warnings := func(clocks ...string) []string {
		var paths []string
		for _, clock := range clocks {
			paths = append(paths, filepath.Join(t.TempDir(), "access.log"))
			require.NoError(t, os.WriteFile(paths[len(paths)-1], []byte(strings.Replace(accessRow, "14:00:00", clock, 1)), 0o600))
		}
		r, err := traces.Open(paths, options{})
		require.NoError(t, err)
		defer r.Close()
		_, err = drain(r)
		require.NoError(t, err)
		return r.Warnings()
	}
	assert.Empty(t, warnings("12:00:00", "13:00:05", "13:00:00"))
	got := warnings("14:00:00", "13:00:00", "12:00:00")
	require.Len(t, got, 1)
	assert.Contains(t, got[0], "it starts 1h0m0s before the previous file ends")
}

func TestALineWithARequestAndNoTimeIsNoKey(t *testing.T) {
	_, _, err := read(`INFO:     127.0.0.1:30000 - "GET /a HTTP/1.1" 200 OK`+"\n", options{})
	assert.ErrorContains(t, err, "Options.Pattern")
}

func TestEnvoyIsReadAsTheManualSays(t *testing.T) {
	const line = `[2025-04-23T14:00:00.000Z] "GET /a HTTP/1.1" 200 - 0 100 13 12 "192.0.2.1" "curl" "7d" "shop.example" "192.0.2.9:80"`
	_, got := mustRead(t, line, options{Columns: columns{Size: "extra2", Latency: "extra4"}, LatencyUnit: time.Millisecond})
	assert.Equal(t, []request{{Key: hash("shop.example/a"), Size: 100, Time: 1745416800 * time.Second, LoadTime: 12 * time.Millisecond}}, got)
}

func TestW3CFieldsMayChange(t *testing.T) {
	r, got := mustRead(t, "#Fields: cs-uri-stem sc-bytes x\n/a 1 x\n/b 22\n#Fields: y sc-bytes cs-uri-stem\ny 3 /b\n", options{})
	assert.Equal(t, "get /a 1; get /b 3", brief(got, "/a", "/b"))
	assert.Contains(t, told(r), "skipped 1 of 5 lines")
}

func TestBrokenLinesAreSkippedWhileTheyAreFew(t *testing.T) {
	const cut = "192.0.2.1 - - " + stamp + ` "GET /`
	log := func(good, bad int) string {
		return strings.Repeat(accessRow+"\n", good) + strings.Repeat(cut+"\n", bad)
	}

	r, got := mustRead(t, "1\" 200 7\n"+cut+accessRow+"\n"+log(96, 3), options{})
	assert.Len(t, got, 96)
	assert.Equal(t, []string{`t: skipped 5 of 101 lines that cannot be read; the first is line 1, "1\" 200 7": no time in brackets`}, r.Warnings())

	_, _, err := read(log(94, 6), options{})
	assert.ErrorContains(t, err, "t: 6 of 100 lines cannot be read, which is over 5% (Options.MaxSkipped); the first is line 95")
	_, got = mustRead(t, log(94, 6), options{MaxSkipped: 0.1})
	assert.Len(t, got, 94)
	_, _, err = read(log(1000, 20_000), options{})
	assert.ErrorContains(t, err, "t:11001: 10001 of 11001 lines")

	_, got = mustRead(t, `{"msg":"lookup","key":1}`+"\npanic: oh\n"+`{"msg":"lookup","ke`, options{})
	assert.Equal(t, gets(1), got)
	_, _, err = read(strings.Replace(accessRow, "GET", "POST", 1), options{})
	assert.EqualError(t, err, "t: the file ends before its first request; left out as no requests: POST (1)")
}

func TestChoosingKeysAndRows(t *testing.T) {
	const table = "tenant,id,status,size\nx,a?1,200,1\ny,a?2,404,2\nx,b,200,3\n"
	const lines = "14:00:01 | read | a | 5\n14:00:02 | write | b | 6\n"
	const pattern = `^(?P<time>\S+) \| (?P<op>\w+) \| (?P<key>\w+) \| (?P<size>\d+)`
	for _, c := range []struct {
		data    string
		options options
		want    string
	}{
		{table, options{Columns: columns{Key: "tenant,id"}}, "get x\ta?1 1; get ? 2; get x\tb 3"},
		{table, options{KeyPattern: `^[^?]+`}, "get a 1; get a 2; get b 3"},
		{table, options{KeyPattern: `(\w)\?`}, "get a 1; get a 2"},
		{table, options{Where: "status<400 && id!~^a"}, "get b 3"},
		{table, options{Where: "tenant = y", KeyPattern: "a"}, "get a 2"},
		{table, options{Where: "size>=2 && tenant!=y && id~b"}, "get b 3"},
		{"user:a\nuser:b\npage:a\n", options{KeyPattern: "^user:(.*)"}, "get a; get b"},
		{lines, options{Pattern: pattern}, "get a 5; set b 6"},
		{`{"u":{"id":"a"},"n":1}`, options{Columns: columns{Key: "u.id", Size: "n"}}, "get a 1"},
		{"192.0.2.1 - a " + stamp + ` "GET /b HTTP/1.1" 200 9999999999`, options{Columns: columns{Key: "user"}}, "get a 4294967295"},
		{"key=a ttl=1500\n", options{TTLUnit: time.Millisecond}, "get a 1.5s"},
		{strings.Repeat("msg=starting n=1\n", 5000) + "msg=x user=a\n", options{Columns: columns{Key: "user"}}, "get a"},
	} {
		_, got, err := read(c.data, c.options)
		assert.NoError(t, err, "%+v", c.options)
		assert.Equal(t, c.want, brief(got, "a", "b", "x\ta?1", "x\tb"), "%+v", c.options)
	}

	for want, o := range map[string]options{
		`key column: "zone" is not among`:      {Columns: columns{Key: "tenant,zone"}},
		`Options.Where: "code" is not among`:   {Where: "code=200"},
		`is not like status=200`:               {Where: "status"},
		`"many" is not a number`:               {Where: "size>many"},
		"Options.KeyPattern: error parsing":    {KeyPattern: "("},
		"Options.Pattern has no named group":   {Pattern: `(\w+)`},
		"the pattern does not match":           {Pattern: pattern},
		"cannot be used with the csv format":   {Pattern: pattern, Format: "csv"},
		"the pattern format needs":             {Format: "pattern"},
		"left out as no requests: filtered (3": {Where: "status=500"},
	} {
		_, _, err := read(table, o)
		assert.ErrorContains(t, err, want)
	}
}

func TestNothingIsGuessedSilently(t *testing.T) {
	for data, want := range map[string]string{
		accessRow:                          "t: read in the access format\n  key: \"url\", such as \"/a\"\n  operation: GET is a read",
		accessRow + ` "-" "x" 1234`:        "extra1, such as 1234, is not used; if it is a latency, name it with Options.Columns.Latency",
		"key=a ttl=30":                     `TTL: "ttl", taken to be in seconds (Options.TTLUnit)`,
		"key=a ttl=30000000000":            "taken for nanoseconds, as slog writes them; see Options.TTLUnit",
		"key,ttl\na,30000000000":           "is taken for seconds, and so for no limit; see Options.TTLUnit",
		"key=a duration=12":                "has no unit; set the latency unit (Options.LatencyUnit)",
		"key=a path=/b":                    `the key is "key", but could be "path"`,
		"id=7 msg=done":                    `"id" is taken for the key`,
		"host=web1 path=/b":                "if it names the machine that wrote the log",
		"key=a msg=served\nkey=a msg=slow": "every line with a key counts as a read, though their messages differ",
		"key=a msg=lookup\nkey=a msg=miss": "if one read has several lines",
		"key,what\na,get\na,set":           `"what" holds reads and writes; to use it, set Options.Columns.Op`,
		"time,key\n5,a":                    `time: "time", taken to be in seconds (Options.TimeUnit)`,
		"GET /a":                           `key: the whole line, such as "GET /a"`,
		strings.Repeat("a=1 key=a\n", 9000) + "key=a op=w": `line 9001: field "op" is not in the first lines`,
	} {
		r, _, err := read(data, options{})
		if assert.NoError(t, err, want) {
			assert.Contains(t, told(r), want)
		}
	}
}

func TestAMisspeltFieldIsNoted(t *testing.T) {
	r, _ := mustRead(t, strings.Repeat("key=a status=200\n", 5000), options{Where: "stauts!=404"})
	assert.Contains(t, told(r), `field "stauts" of Options.Where is not in the first lines`)
}

func TestAFilterMayEmptyOneOfSeveralLogs(t *testing.T) {
	r, err := traces.Open([]string{"testdata/logs/apache-cut-line.log", "testdata/servers/nginx.log"}, options{Where: "url=/b"})
	require.NoError(t, err)
	defer r.Close()
	got, err := drain(r)
	require.NoError(t, err)
	assert.Equal(t, "get /b 2500; get /b 2500", brief(got, "/b"))
	assert.Len(t, r.Understood(), 1, "files that are understood alike are described once")
}

func TestReadingALogTakesNoMoreMemory(t *testing.T) {
	for _, line := range []string{
		"shop.example:443 " + accessRow + ` "-" "x" rt=0.250`,
		`1700000000.2 [0 lua] "MSET" "a" "1" "b" "2"`,
		"time=2025-04-23T14:00:00Z key=a",
		"#Fields: date time cs-uri-stem\n" + strings.Repeat("2025-04-23 14:00:00 /a\n", 50_000),
	} {
		r, err := traces.NewReader(strings.NewReader(strings.Repeat(line+"\n", 1+4<<20/len(line))), "t", options{})
		require.NoError(t, err)
		batch := make([]request, 1000)
		assert.Zero(t, testing.AllocsPerRun(20, func() { _, err = r.Read(batch) }), line[:20])
		assert.NoError(t, err)
		assert.Empty(t, r.Warnings())
	}
}

func TestMetaLayouts(t *testing.T) {
	_, got := mustRead(t, fixture(t, "logs/meta-cdn.csv"), options{})
	assert.Equal(t, "get 00aa 500 336h0m0s; get 00bb 1453 336h0m0s; get 00aa 500 336h0m0s", brief(got, "00aa", "00bb"))

	const cdn = "cacheKey,OpType,objectSize,responseSize,responseHeaderSize\n"
	_, got = mustRead(t, cdn+`a,1,-1,"2,000",547`, options{})
	assert.Equal(t, "get a 1453", brief(got, "a"))
	_, _, err := read(cdn+"a,1,-1,many,547", options{})
	assert.ErrorContains(t, err, `t:2: the response's size "many" is not a number`)

	_, got = mustRead(t, "op_time,block_id,io_size,op_name,op_count,rs_shard_id\n1,b,5,putChunk.Temp,1,0\n2,b,5,getChunkData.Temp,2,1\n", options{})
	assert.Equal(t, "set b\t0 5; get b\t1 5; get b\t1 5", brief(got, "b\t0", "b\t1"))
}

func lcs(version, requests uint64, records string) string {
	const magic = uint64(0x123456789abcdef0)
	return packed(magic, version, int64(1), requests, make([]byte, 8192-40), magic) + records
}

func TestLCS(t *testing.T) {
	v3 := packed(uint32(5), uint64(9), int64(80), uint32(7<<8|3), uint32(60), int64(-1))
	set := request{Key: 9, Size: 80, Op: traces.Set, Time: 5 * time.Second, TTL: time.Minute}
	for data, want := range map[string]request{
		lcs(1, 1, packed(uint32(5), uint64(9), uint32(80), int64(-1))):            {Key: 9, Size: 80, Time: 5 * time.Second},
		lcs(2, 1, packed(uint32(5), uint64(9), uint32(80), uint32(9), int64(-1))): {Key: 9, Size: 80, Op: traces.Delete, Time: 5 * time.Second},
		lcs(3, 1, v3):                            set,
		lcs(8, 1, v3+packed(make([]uint32, 16))): set,
	} {
		r, got := mustRead(t, compress(t, "zstd", data), options{})
		assert.Equal(t, []request{want}, got)
		assert.Empty(t, r.Warnings())
	}
	r, _ := mustRead(t, lcs(3, 2, v3), options{})
	assert.Contains(t, told(r), "1 of the 2 requests")

	for data, want := range map[string]string{
		lcs(9, 1, v3):        "t: byte 8: lcs version 9",
		lcs(3, 1, v3)[:4000]: "t: byte 0: not a whole lcs header",
		lcs(3, 2, v3+v3[:5]): "t: record 2 at byte 8228: the file ends after 5",
		lcs(3, 1, packed(uint32(5), uint64(9), int64(-1), uint32(1), uint32(0), int64(-1))): "size -1 is outside",
	} {
		_, _, err := read(data, options{})
		assert.ErrorContains(t, err, want)
	}
}

func TestDatesAreReadAsPackageTimeReadsThem(t *testing.T) {
	var table strings.Builder
	var want []time.Duration
	table.WriteString("key\ttime\n")
	at := time.Date(1999, 12, 31, 23, 0, 0, 0, time.UTC)
	for i := range 2000 {
		layout := []string{"02/Jan/2006:15:04:05 -0700", time.RFC3339Nano, "2006-01-02 15:04:05.000-0700"}[i%3]
		at = at.Add(time.Duration(i) * 765432198765)
		text := at.In(time.FixedZone("", (i%53-26)*1800)).Format(layout)
		parsed, err := time.Parse(layout, text)
		require.NoError(t, err)
		want = append(want, time.Duration(parsed.UnixNano()))
		fmt.Fprintf(&table, "1\t%s\n", text)
	}
	_, got := mustRead(t, table.String(), options{})
	for i, r := range got {
		require.Equal(t, want[i], r.Time, i)
	}
	for _, text := range []string{"2025-02-30T10:00:00Z", "2025-04-23T24:00:00Z", "23/Apr/2025:14:00:00 +00x0"} {
		_, _, err := read("key\ttime\n1\t"+text+"\n", options{})
		assert.ErrorContains(t, err, "neither a number nor a date")
	}
}
