package project

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var record = flag.Bool("record", false, "add what is new to the files in api/; nothing is ever taken out")

// checkRecord fails if a recorded line no longer holds, or if one is unrecorded.
func checkRecord(t *testing.T, name string, lines []string) {
	t.Helper()
	file := filepath.Join(root, "api", name)
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	recorded := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })

	for _, line := range recorded {
		if !slices.Contains(lines, line) {
			t.Errorf("api/%s: breaking change; this was released and is gone:\n\t%s", name, line)
		}
	}
	if *record {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(recorded, lines))))
		require.NoError(t, os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o644))
		return
	}
	for _, line := range lines {
		if !slices.Contains(recorded, line) {
			t.Errorf("api/%s: this is new; to keep it for good, run go test ./internal/project -record:\n\t%s", name, line)
		}
	}
}
