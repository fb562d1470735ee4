package main

import (
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"
)

// quoted is a part of the figures page that another command measures.
type quoted struct {
	about   string
	command string         // run in the repository's root; split at spaces
	keep    *regexp.Regexp // the lines to show, less any prefix outside the group
}

var (
	benchmarkLines = regexp.MustCompile(`(?m)^(Benchmark.*)`)
	testLogLines   = regexp.MustCompile(`(?m)^(?:=== RUN +| +\w+\.go:\d+: )(.*)`)
	quotedSections = map[string]quoted{
		"steps": {
			"what each step of the policy adds",
			"go run ./cmd/winnow simulate --size 1000 --policy " +
				"winnow,winnow:near-misses=off,winnow:far-misses=off,winnow:recency=off,winnow:second-look=off,w-tinylfu,lru",
			regexp.MustCompile(`(?ms)^(Hit ratio, %.*?^mean[^\n]*)`),
		},
		"weights": {
			"what misses cost where sizes or load times differ, as a ratio to a peer, at 1% and 10% of the keys",
			"go test -count=1 -v -run WeightedRows ./simulator/policies",
			testLogLines,
		},
		"warmth": {
			"hit ratio after a restart, and with eight goroutines",
			"go test -count=1 -v -run RestartComesBackWarm|EightGoroutines .",
			testLogLines,
		},
		"estimates": {"the live curve's error, in points", "go test -run ^$ -bench CurveError -benchtime 1x .", benchmarkLines},
		"simulator": {"the simulator's speed", "go test -run ^$ -bench . ./simulator", benchmarkLines},
	}
)

func (q quoted) measure(name string, progress io.Writer) (string, error) {
	words := strings.Fields(q.command)
	command := exec.Command(words[0], words[1:]...)
	command.Dir, command.Stderr = "..", progress
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	lines := mapTo(q.keep.FindAllStringSubmatch(string(out), -1), func(match []string) string { return match[1] })
	shown := mapTo(words, func(word string) string {
		if strings.ContainsAny(word, "|$") {
			return "'" + word + "'"
		}
		return word
	})
	return fmt.Sprintf("## %s: %s\n\n```\n$ %s\n%s\n```", name, q.about, strings.Join(shown, " "), strings.Join(lines, "\n")), nil
}
