package traces_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func joinLines(lines ...string) string { return strings.Join(lines, "\n") + "\n" }

func TestJSONBehindAPrefix(t *testing.T) {
	for _, prefix := range []string{
		"api-%d  | ", "[pod/api-%d/api] ", "Apr 23 14:00:00 web app[%d]: ", "2025-04-23T14:00:00+0000 web app[%d]: ",
		"2025-04-23T14:00:0%dZ stdout F ", "api-%d api ", "api-%d.log:",
	} {
		r, got := mustRead(t, joinLines(
			fmt.Sprintf(prefix, 1)+`{"message":"cache miss","id":"","key":"a"}`,
			fmt.Sprintf(prefix, 2)+`{"message":"cache set","id":"","key":"a"}`), options{})
		assert.Equal(t, "get a; set a", brief(got, "a"), prefix)
		assert.Empty(t, r.Warnings(), prefix)
	}
	_, got := mustRead(t, `api-1  | {"op":"set","key":"a"}`, options{})
	assert.Equal(t, "set a", brief(got, "a"))
	_, got = mustRead(t, "key\tnote\na\t"+`{"msg":"x"}`, options{})
	assert.Equal(t, "get a", brief(got, "a"), "a table may hold objects")
}

func TestWholeLinesOfWordsDrawAWarning(t *testing.T) {
	log := joinLines("Cache read: a", "Cache write: a")
	r, _ := mustRead(t, log, options{})
	assert.Contains(t, told(r), "pick out the key and the operation with Options.Pattern")
	r, _ = mustRead(t, log, options{Format: "keys"})
	assert.Empty(t, r.Warnings())
	_, got := mustRead(t, log, options{Pattern: `(?P<op>\w+): (?P<key>\S+)`})
	assert.Equal(t, "get a; set a", brief(got, "a"))
}

func TestCaddyGivesSecondsInEveryLayout(t *testing.T) {
	const fields = `"request":{"method":"GET","uri":"/a"},"duration":0.05,"status":200}`
	for _, start := range []string{
		"2025/04/23 14:00:00.123\tINFO\thttp.log.access\thandled request\t{",
		`2025-04-23T14:00:00Z stdout F {"level":"info","ts":1745416800.1,"msg":"handled request",`,
	} {
		_, got := mustRead(t, start+fields, options{})
		assert.Equal(t, 50*time.Millisecond, got[0].LoadTime, start)
	}
}

func TestOperationsInAFieldOfAnyName(t *testing.T) {
	for _, field := range []string{"cache_op", "cacheOperation", "event", "redis.cmd"} {
		r, got := mustRead(t, joinLines("msg=cache key=a "+field+"=miss", "msg=cache key=a "+field+"=set"), options{})
		assert.Equal(t, "get a; set a", brief(got, "a"), field)
		assert.Empty(t, r.Warnings(), field)
	}
	for _, message := range []string{"cache", "lookup"} {
		log := joinLines("key=a what=miss msg="+message, "key=a what=stored msg="+message)
		r, _ := mustRead(t, log, options{})
		assert.Contains(t, told(r), `"what" holds reads and writes; to use it, set Options.Columns.Op`)
		_, got := mustRead(t, log, options{Columns: columns{Op: "what"}})
		assert.Equal(t, "get a; set a", brief(got, "a"))
	}
}

func TestTheKeyOfAnHTTPRequest(t *testing.T) {
	for _, c := range []struct{ fields, key, warning string }{
		{`"request_query":"v=1"`, "/a?v=1", ""},
		{`"p":{"originalQueryString":"?v=1"}`, "/a?v=1", ""},
		{`"query":{"v":1}`, `/a?{"v":1}`, ""},
		{`"query":{}`, "/a", ""},
		{`"query_ms":12,"cookie":"s=1"`, "/a", ""},
		{`"rest":"v=1"`, "/a", `if it is the query, set Options.Columns.Key to "path,rest"`},
		{`"hostname":"pod","req":{"headers":{"host":"a.example"}}`, "a.example/a", ""},
		{`"server.address":"a.example"`, "a.example/a", ""},
		{`"_source":{"host":"a.example"}`, "a.example/a", ""},
		{`"request":{"host":"192.0.2.1"}`, "192.0.2.1/a", ""},
		{`"client":{"host":"me.example"},"upstream":{"host":"192.0.2.9"}`, "/a", ""},
		{`"host":"192.0.2.1","vhost":"a.example"`, "a.example/a", ""},
		{`"host":"2001:db8::1"`, "/a", `if it is the host that was asked for, set Options.Columns.Key to "host,path"`},
		{`"host":"ip-10-0-0-1.ec2.internal"`, "/a", "holds the addresses of machines"},
		{`"host":"pod","query":"v=1"`, "pod/a?v=1", `wrote the log, set Options.Columns.Key to "path,query"`},
	} {
		r, got := mustRead(t, `{"method":"GET","path":"/a","status":200,`+c.fields+"}", options{})
		assert.Equal(t, "get "+c.key, brief(got, c.key), c.fields)
		assert.Contains(t, told(r), c.warning, c.fields)
		assert.Equal(t, c.warning == "", len(r.Warnings()) == 0, c.fields)
	}
	r, _ := mustRead(t, joinLines("host=web-1.example path=/a", "host=web-2.example path=/a"), options{})
	assert.Contains(t, told(r), "if it names the machine")
}

func TestALateQueryDrawsAWarning(t *testing.T) {
	log := strings.Repeat("method=GET path=/a\n", 5000) + "method=GET path=/a ttl=1 query=v1\n"
	r, _ := mustRead(t, log, options{})
	assert.Contains(t, told(r), `line 5001: field "query" is not in the first lines, and is no part of the key; `+
		`if it is the query, set Options.Columns.Key to "path,query"`)
	_, got := mustRead(t, log, options{Columns: columns{Key: "path,query"}})
	assert.Equal(t, "get /a\t; get /a\tv1", brief(got[4999:], "/a\t", "/a\tv1"))
}

func TestAStatusOfAnyNameShowsAnHTTPLog(t *testing.T) {
	log := func(field string) string {
		const line = `{"method":%q,"path":"/a",%q:200}` + "\n"
		return fmt.Sprintf(line+line+line, "POST", field, "GET", field, "HEAD", field)
	}
	for _, field := range []string{"code", "response_code", "httpStatus"} {
		_, got := mustRead(t, log(field), options{})
		assert.Equal(t, "get /a", brief(got, "/a"), field)
	}
	r, _ := mustRead(t, log("n"), options{})
	assert.Contains(t, told(r), `for an HTTP cache, set Options.Where to "method=GET"`)
	_, got := mustRead(t, log("n"), options{Where: "method=GET"})
	assert.Equal(t, "get /a", brief(got, "/a"))
}

func TestTheSizeIsTheResponses(t *testing.T) {
	_, got := mustRead(t, `{"request":{"method":"GET","path":"/a","length":7},"response":{"status":200,"length":100}}`, options{})
	assert.Equal(t, "get /a 100", brief(got, "/a"))
}

func TestARequestWithSeveralLinesIsOneRead(t *testing.T) {
	for lines, want := range map[string]string{
		"msg=started; msg=rendering; msg=done status=200":                "get /a",
		"msg=refused status=502; msg=handled status=502 size=9":          "get /a 9",
		`msg="started 1"; msg="started 2"; msg="done in 1ms" status=200`: "get /a",
		"msg=done status=304; msg=done status=200 size=9":                "get /a; get /a 9",
		`msg="404: Not Found" status=404; msg="200: OK" status=200`:      "get /a; get /a",
	} {
		r, got := mustRead(t, "method=GET path=/a "+strings.ReplaceAll(lines, "; ", "\nmethod=GET path=/a "), options{})
		assert.Equal(t, want, brief(got, "/a"), lines)
		assert.NotContains(t, told(r), "messages differ", lines)
	}
	_, got := mustRead(t, joinLines("method=GET path=/a status=304 msg=same", "method=GET path=/a status=200 size=9 msg=sent"), options{})
	assert.Len(t, got, 2, "lines with different statuses are two requests")
	for _, before := range []int{1, 5000} {
		log := strings.Repeat("method=GET path=/a status=200 msg=done\n", before) + "method=GET path=/a status=200 msg=slow\n"
		r, _ := mustRead(t, log, options{})
		assert.Contains(t, told(r), `their messages differ: "done", "slow"`)
		r, got := mustRead(t, log, options{Where: "msg=done"})
		assert.Len(t, got, before)
		assert.NotContains(t, told(r), "messages differ")
	}
}

func TestAHitInAMessageCostsWhatItsMissDid(t *testing.T) {
	for _, fields := range []string{`msg="cache %s"`, `msg="Cache %s" op=get cache=users`, "op=%s", "msg=lookup outcome=%s"} {
		_, got := mustRead(t, fmt.Sprintf("key=a took=200ms "+fields+"\nkey=a took=1ms "+fields, "miss", "hit"), options{})
		assert.Equal(t, 200*time.Millisecond, got[1].LoadTime, fields)
	}
}

func TestLinesInTheEnvelopesOfDockerAndTheJournal(t *testing.T) {
	docker := func(line string) string {
		return fmt.Sprintf(`{"log":%q,"stream":"stdout","time":"2025-04-23T14:00:00Z"}`+"\n", line)
	}
	journal := func(message string) string { return `{"__CURSOR":"s=1","MESSAGE":` + message + "}\n" }
	long := `{"msg":"lookup","key":"/a","size":100,"pad":"` + strings.Repeat("x", 20_000) + "\"}\n"
	for _, line := range []string{
		docker(accessRow + "\n"), docker(accessRow), docker("key=/a size=100\n"), docker(long[:16<<10]) + docker(long[16<<10:]),
		journal(fmt.Sprintf("%q", accessRow)),
		journal(strings.ReplaceAll(fmt.Sprintf("%d", []byte("\x1b[36m"+accessRow)), " ", ",")),
	} {
		r, got := mustRead(t, line+line, options{})
		assert.Equal(t, "get /a 100; get /a 100", brief(got, "/a"), line)
		assert.Contains(t, told(r), "from the field")
	}
	for _, pattern := range []string{`^read (?P<key>\w+)$`, `"log":"read (?P<key>\w+)`} {
		_, got := mustRead(t, docker("read a\n"), options{Pattern: pattern})
		assert.Equal(t, "get a", brief(got, "a"), pattern)
	}
	_, got := mustRead(t, journal(`"lookup","KEY":"a"`), options{})
	assert.Equal(t, "get a", brief(got, "a"), "the journal has fields of its own")
}
