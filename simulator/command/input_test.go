package command_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const logFixtures = "../../traces/testdata/"

func TestWhatWasUnderstoodGoesToStandardError(t *testing.T) {
	for _, verb := range []string{"simulate --policy lru --size 100 --output csv", "inspect --output csv", "convert"} {
		got := try(t, verb+" "+logFixtures+"logs/slog-ttl-ns.jsonl")
		require.Zero(t, got.code, got.stderr)
		assert.Contains(t, got.stderr, "read in the jsonl format\n  key: \"key\", such as \"a\"")
		assert.Contains(t, got.stderr, "as slog writes them; see --ttl-unit")
		assert.NotContains(t, got.stderr, "Options.")
		assert.NotContains(t, got.stdout, "such as")
	}
}

func TestFlagsChooseALogsRowsAndKeys(t *testing.T) {
	for flags, requests := range map[string]int{
		"": 7, "--where status=200": 5, "--where status=200 --where url!~^/a": 3, "--key-pattern ^/b": 3,
		`--pattern "(?P<method>[A-Z]+).(?P<url>/\S*) --max-skipped 10%`: 7,
	} {
		got := try(t, "convert --to keys "+logFixtures+"servers/nginx.log "+flags)
		require.Zero(t, got.code, got.stderr)
		assert.Equal(t, requests, strings.Count(got.stdout, "\n"), flags)
	}
}

func TestErrorsOfATraceNameTheFlag(t *testing.T) {
	for arguments, want := range map[string]string{
		"logs/disksim.trace":                          "--key-column, such as 2,3",
		"servers/nginx.log --where code=200":          `--where: "code" is not among "host"`,
		"servers/nginx.log --pattern GET.(?P<key>/a)": "over 5% (--max-skipped)",
	} {
		got := try(t, "inspect "+logFixtures+arguments)
		assert.Equal(t, 1, got.code)
		assert.Contains(t, got.stderr, want)
	}
}
