package main

import (
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// simulatorFigures are the metrics that the simulator's own benchmarks report.
var simulatorFigures = []struct{ benchmark, metric, label string }{
	{"LRUAgainstContainerList/16384", "times-as-fast", "speed of LRU at 16,384 entries, over that of a map and `container/list`"},
	{"LRUAgainstContainerList/65536", "times-as-fast", "the same at 65,536 entries"},
	{"LRUAgainstContainerList/262144", "times-as-fast", "the same at 262,144 entries"},
	{"SweepOnTwoCores", "times-as-fast", "speed of four policies at three sizes on two cores, over that on one"},
	{"TenTimesTheRequests", "times-the-time", "time for 10M requests, over that for 1M"},
	{"TenTimesTheRequests", "times-the-memory", "memory for 10M requests, over that for 1M"},
}

func init() {
	register(section{
		name:  "simulator",
		about: "the simulator's speed",
		method: "These come from one run of `go test -run '^$' -bench . ./simulator`, so their noise is not known. " +
			"The first four rows replay the trace P3, and the last two a generated one.",
		traces: []string{"P3.lis.zst"},
		run:    func(out io.Writer, _ settings) { must(simulatorTable(benchmark("./simulator", "."))).print(out) },
	})
	register(section{
		name:  "readers",
		about: "the speed of reading traces and logs",
		method: "These come from one run of `go test -run '^$' -bench 'Read|Log' ./traces`, so their noise is not known. " +
			"The files are generated, uncompressed and in memory. `scanner` is a yardstick, which reads the `keys` file with `bufio.Scanner` and `strconv`.",
		run: func(out io.Writer, _ settings) { readersTable(benchmark("./traces", "Read|Log")).print(out) },
	})
}

// benchmark runs Go benchmarks of the main module, and returns their output.
func benchmark(pkg, pattern string) string {
	command := exec.Command("go", "test", "-run", "^$", "-bench", pattern, pkg)
	command.Dir = ".."
	log, err := command.CombinedOutput()
	if err != nil {
		panic(fmt.Sprintf("%v: %v\n%s", command, err, log))
	}
	return string(log)
}

func readersTable(log string) *table {
	const rate, toCSV = "millions of requests a second", "speed over that of the same requests as CSV"
	t := newTable("Reading on one core, by format.", []string{rate, toCSV})
	for _, line := range regexp.MustCompile(`(?m)^Benchmark(Read|Log)/(\S+?)(?:-\d+)?\s(.*)`).FindAllStringSubmatch(log, -1) {
		label, words := line[2], strings.Fields(line[3])
		if line[1] == "Log" {
			label = "log, " + label
		}
		t.textRow(label, func(column string) []string {
			if i := slices.Index(words, map[string]string{rate: "Mreq/s", toCSV: "×csv"}[column]); i > 0 {
				return words[i-1 : i]
			}
			return nil
		})
	}
	return t
}

func simulatorTable(log string) (*table, error) {
	t := newTable("Each figure is a ratio.", []string{"ratio"})
	for _, f := range simulatorFigures {
		match := regexp.MustCompile(`(?m)^Benchmark` + f.benchmark + `\b.*\s([\d.]+) ` + f.metric).FindStringSubmatch(log)
		if match == nil {
			return nil, fmt.Errorf("the benchmark %s did not report %s:\n%s", f.benchmark, f.metric, log)
		}
		t.rowOfOne(f.label, "%.2f", func(string) float64 { return must(strconv.ParseFloat(match[1], 64)) })
	}
	return t, nil
}
