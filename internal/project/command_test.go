package project

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator/command"
	"github.com/winnow/winnow/simulator/policies"
	"github.com/winnow/winnow/traces"
)

var (
	subcommandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +\S`)
	// From pflag 1.1 on, a switch is followed by the values that it may be given.
	flagLine = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[a-z-]+)(?:\[=true\|false\]|( \S+))?  `)
)

func TestTheRecordedCommandStillStands(t *testing.T) {
	var lines []string
	_, subcommands, _ := strings.Cut(winnow(t, "--help"), "Available Commands:")
	for _, sub := range subcommandLine.FindAllStringSubmatch(subcommands, -1) {
		lines = append(lines, sub[1])
		_, flags, _ := strings.Cut(winnow(t, sub[1], "--help"), "\nFlags:")
		for _, flag := range flagLine.FindAllStringSubmatch(flags, -1) {
			takesValue := map[bool]string{true: " VALUE"}[flag[3] != ""]
			lines = append(lines, sub[1]+" "+flag[2]+takesValue)
			if flag[1] != "" {
				lines = append(lines, sub[1]+" "+flag[1]+takesValue)
			}
		}
	}
	lines = append(lines, csvColumns(t)...)
	for _, policy := range policies.All() {
		lines = append(lines, "policy "+policy.Name)
		for _, param := range policy.Params {
			lines = append(lines, "policy "+policy.Name+":"+param.Name)
		}
	}
	for _, format := range traces.Formats() {
		lines = append(lines, fmt.Sprint("format ", format))
	}
	checkRecord(t, "command.txt", lines)
}

// csvColumns gives each column with its position, so that one may only be added
// at the end.
func csvColumns(t *testing.T) (lines []string) {
	t.Helper()
	trace := filepath.Join(t.TempDir(), "trace.csv")
	require.NoError(t, os.WriteFile(trace, []byte("key,size,time\na,1,1\nb,2,2\na,1,3\n"), 0o600))
	for name, more := range map[string][]string{
		"simulate":              {trace},
		"simulate --timeline":   {trace},
		"inspect":               {trace},
		"simulate --target 50%": {trace},
		"policies":              nil,
		"stampede":              {"--rate", "1"},
		"stampede --timeline":   {"--rate", "1"},
	} {
		args := slices.Concat(strings.Fields(name), more, []string{"--output", "csv"})
		header, _, _ := strings.Cut(winnow(t, args...), "\n")
		for i, column := range strings.Split(strings.TrimSpace(header), ",") {
			lines = append(lines, fmt.Sprintf("%s column %02d %s", name, i+1, column))
		}
	}
	return lines
}

func winnow(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	require.Zero(t, command.Run(t.Context(), args, &stdout, &stderr), "winnow %v: %s", args, &stderr)
	return stdout.String()
}
