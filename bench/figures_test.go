package main

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const servicesSection = `## services: new

| workload | winnow | otter | golang-lru |
| --- | --: | --: | --: |
| a<b at 10 | 60.00 ± 0.50 | 50.00 ± 0.00 | 68.00 |
| mean | 60.00 | 50.00 | 68.00 |
| worst row, against LRU | -8.00 | -18.00 |  |
`

func TestASectionThatFailsOrIsSkippedLosesNoFigures(t *testing.T) {
	root := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(root, "docs"), 0o700))
	for file, text := range map[string]string{
		"docs/figures.md": "# Figures\n\n## services: old\n\n## gc: old\n\n## pod: old\n\n## tier: old\n",
		"README.md":       "<!-- hit ratios -->\n<!-- end of hit ratios -->\nprose\n<!-- speeds -->\n<!-- end of speeds -->",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(root, file), []byte(text), 0o600))
	}
	read := func(file string) string { return string(must(os.ReadFile(filepath.Join(root, file)))) }

	var progress strings.Builder
	err := publisher{root: root, progress: &progress, measure: func(name string) (string, error) {
		if name == "gc" {
			return "", errors.New("out of memory")
		}
		return map[string]string{"services": servicesSection, "tier": nothingMeasured + "no server", "pod": "## pod: new"}[name], nil
	}}.publish([]string{"gc", "tier", "pod", "services"})

	require.EqualError(t, err, "section gc failed: out of memory\nsection pod failed: it printed no table")
	assert.Contains(t, progress.String(), "skipped tier, which keeps its old figures: no server")
	assert.Contains(t, read("docs/figures.md"), servicesSection+"\n## gc: old\n\n## pod: old\n\n## tier: old\n")
	assert.Contains(t, read("README.md"), "| 60.00% | 50.00% | 68.00% | -8.00 points |\n<!-- end of hit ratios -->\nprose\n")

	var chart struct {
		Texts []string `xml:"g>text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(read("docs/hit-ratio.svg")), &chart))
	assert.Equal(t, []string{"a<b (10)", "-25.0% ± 1.6", "+20.0% ± 1.0"}, chart.Texts)
}

func TestASectionSaysWhichTraceItLacks(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("WINNOW_TRACES", dir)
	var out strings.Builder
	require.NoError(t, run([]string{"warmth"}, &out, io.Discard))
	assert.Regexp(t, nothingMeasured+".*OLTP.lis.zst.*set WINNOW_TRACES", out.String())

	require.NoError(t, os.WriteFile(filepath.Join(dir, oltpFile), []byte("1 1 0 0\n"), 0o600))
	assert.ErrorContains(t, run([]string{"warmth"}, io.Discard, io.Discard), "OLTP.lis.zst has SHA-256")
}

func TestThePageHasEverySection(t *testing.T) {
	var names []string
	for name := range sections {
		names = append(names, name)
	}
	assert.ElementsMatch(t, names, figureSections)
}

func TestALeadWithinTheNoiseIsMarked(t *testing.T) {
	all := series[string, float64]{{"base": {1, 1, 1}, "clear": {1.9, 2, 2.1}, "close": {0.9, 1.1, 1.3}}}
	tab := newTable("Caption.", []string{"clear", "close", "base"})
	ratioRow(tab, "read", all, "base", func(v float64) float64 { return v })
	var out strings.Builder
	tab.print(&out)
	assert.Contains(t, out.String(), "| read     | 2.00 ± 0.10 | 1.10 ± 0.20 † |\n\n"+tooCloseNote)
}

func TestNoShareIsTakenOfVeryFewMisses(t *testing.T) {
	assert.True(t, math.IsNaN(missesSaved(estimate{value: 99.7}, estimate{value: 99.8}).value))
	assert.InDelta(t, -900, missesSaved(estimate{value: 98}, estimate{value: 99.8}).value, 0.01)
}

func TestSimulatorFiguresAreReadFromItsBenchmarks(t *testing.T) {
	const log = `BenchmarkLRUAgainstContainerList/16384-2 	 2	1052548043 ns/op	 34.72 ns/request	 6.677 times-as-fast
BenchmarkLRUAgainstContainerList/65536-2 	 2	1087441598 ns/op	 40.79 ns/request	 5.769 times-as-fast
BenchmarkLRUAgainstContainerList/262144-2 	 2	 885372070 ns/op	 49.84 ns/request	 3.497 times-as-fast
BenchmarkSweepOnTwoCores-2 	 1	7569109547 ns/op	 2.106 times-as-fast
BenchmarkTenTimesTheRequests-2 	 1	1656728369 ns/op	 1.006 times-the-memory	 8.873 times-the-time
`
	figures := mapTo(must(simulatorTable(log)).rows, func(row []string) string { return row[1] })
	assert.Equal(t, []string{"6.68", "5.77", "3.50", "2.11", "8.87", "1.01"}, figures)
	_, err := simulatorTable("PASS")
	assert.ErrorContains(t, err, "did not report")
}

func TestReadersFiguresAreReadFromTheirBenchmarks(t *testing.T) {
	const log = "BenchmarkRead/oracle-general-2 \t 9\t 5 ns/op\t 240.0 Mreq/s\nBenchmarkLog/combined \t 9\t 2.1 Mreq/s\t 0.4 ×csv\n"
	assert.Equal(t, [][]string{{"oracle-general", "240.0", ""}, {"log, combined", "2.1", "0.4"}}, readersTable(log).rows)
}

func TestTheServiceHitsNineTimesInTen(t *testing.T) {
	keys := zipfKeys[string](serviceKeys, serviceRequests)
	for name, open := range accountCaches {
		c := open()
		ctx, cancel := context.WithCancel(t.Context())
		play := c.player(ctx)
		play(keys)
		assert.InDelta(t, 90, play(keys[:len(keys)/4]).hitPercent(), 1.5, name)
		cancel()
		c.close()
	}
}
