package command_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/browsertest"
)

const oneHotKey = "stampede --keys 1 --rate 100 --ttl 5s --duration 7s --latency 1s"

func TestStampede(t *testing.T) {
	assert.Equal(t, []string{"none", "shared", "jitter", "refresh", "xfetch"}, column(t, oneHotKey, "protection"))
	calls, waited := column(t, oneHotKey, "origin_calls"), column(t, oneHotKey, "waited")
	assert.Equal(t, []string{waited[0], "1", "1", "1"}, calls[:4])
	assert.Equal(t, "0", waited[3])
	assert.Equal(t, "1", column(t, oneHotKey, "max_wait_seconds")[0])
	assert.Equal(t, []string{"0", "0", "0", "0", "0", "1", "0"}, column(t, oneHotKey+" --timeline", "origin_calls")[7:14])
	assert.Regexp(t, `shared +1 +0\.1 +1 +1\n`, winnow(t, oneHotKey))

	var tables struct{ Results, Timeline []json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(winnow(t, oneHotKey+" --timeline --output json")), &tables))
	assert.Len(t, tables.Results, 5)
	assert.Len(t, tables.Timeline, 5*7)
	assert.NotContains(t, winnow(t, oneHotKey+" --output json"), "timeline")
}

func TestStampedeSaysWhatIsAmiss(t *testing.T) {
	got := try(t, "stampede --ttr 2m")
	assert.Equal(t, 2, got.code)
	assert.Contains(t, got.stderr, "under the TTL of 1m0s")

	got = try(t, "stampede --rate 1 --duration 1s --output html")
	assert.Zero(t, got.code)
	assert.Contains(t, got.stderr, "before any entry expires")
	assert.NotContains(t, got.stdout, "NaN")
}

func TestStampedeDrawsInABrowser(t *testing.T) {
	page := browsertest.LoadHTML(t, winnow(t, oneHotKey+" --output html"))
	assert.Empty(t, page.Console)
	assert.Contains(t, page.DOM, "<title>shared: 1 at 5s</title>")
	assert.Equal(t, 2*5, strings.Count(page.DOM, "<polyline"), "two line charts of five protections")
}
