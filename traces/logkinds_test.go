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
