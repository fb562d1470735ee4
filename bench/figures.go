package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// The parts of the page, in order. Hit ratios can be measured on a busy machine.
var (
	hitSections   = []string{"services", "patterns", "suite", "shapes", "uses", "weights", "steps", "warmth", "estimates", "bytes-misses"}
	timedSections = []string{
		"speed", "rivals", "load", "tails", "crowd", "large", "gc",
		"maxbytes", "pod", "stats", "curve", "snapshot", "bytes-speed", "bytes-memory", "tier", "simulator", "readers",
	}
	figureSections = slices.Concat(hitSections, timedSections)
	figureGroups   = map[string][]string{"hits": hitSections, "timed": timedSections}
)

// figureFlags leaves out what would take longer than all the rest.
var figureFlags = map[string][]string{
	"snapshot": {"-workloads", "100K,1M,serving"},
	"large":    {"-workloads", "read,evict"},
}

const figuresIntroduction = `# Figures

Every figure here is written by ` + "`go run . figures` in `bench/`" + `, which also draws the chart and fills in the README's tables.
Each section says how it was measured, and on what. [The benchmarks' own page](../bench/README.md) has the workloads and the
rules that they share. The rivals' versions are in [its go.mod](../bench/go.mod).

- ` + "`2.10 ± 0.15`" + ` is the median of several rounds and its noise, which is half the range of those rounds.
- ` + tooClose + ` marks a figure whose noise exceeds its lead, or its loss.
- A cell with two figures has one goroutine first, and then two.
- Ratios are taken within one run. Absolute speeds say little about another machine.
`

// nothingMeasured opens the reason why a section could not run here.
const nothingMeasured = "Nothing was measured: "

// publisher keeps the figures in a repository's docs up to date.
type publisher struct {
	root     string
	progress io.Writer
	// measure returns a section's Markdown.
	measure func(name string) (string, error)
}

func writeFigures(names []string, progress io.Writer) error {
	return publisher{root: "..", progress: progress, measure: func(name string) (string, error) {
		self := exec.Command(must(os.Executable()), append(figureFlags[name], name)...)
		self.Stderr = progress
		out, err := self.Output()
		return string(out), err
	}}.publish(names)
}

// publish measures the named sections and groups, or all. It writes each as it
// ends, and one that fails or is skipped keeps its old figures.
func (p publisher) publish(asked []string) error {
	names, err := expand(asked)
	if err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Join(p.root, "docs")); err != nil {
		return fmt.Errorf("run this in the repository's bench folder: %w", err)
	}
	var skipped []string
	var failures []error
	for _, name := range names {
		fmt.Fprintln(p.progress, "measuring", name)
		start := time.Now()
		text, err := p.measure(name)
		if _, why, ok := strings.Cut(text, nothingMeasured); ok && err == nil {
			skipped = append(skipped, fmt.Sprintf("skipped %s, which keeps its old figures: %s", name, strings.TrimSpace(why)))
			continue
		}
		if err == nil {
			err = p.write(name, strings.TrimSpace(text))
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("section %s failed: %w", name, err))
			continue
		}
		fmt.Fprintf(p.progress, "wrote %s, in %v\n", name, time.Since(start).Round(time.Second))
	}
	for _, line := range skipped {
		fmt.Fprintln(p.progress, line)
	}
	return errors.Join(failures...)
}

func expand(asked []string) (names []string, err error) {
	if len(asked) == 0 {
		return figureSections, nil
	}
	for _, name := range asked {
		if group, ok := figureGroups[name]; ok {
			names = append(names, group...)
		} else {
			names = append(names, name)
		}
	}
	return names, checkNames("section", names, figureSections)
}

// write puts a section on the page, and redoes what is derived from it.
func (p publisher) write(name, text string) error {
	if len(parseTables(text)) == 0 {
		return errors.New("it printed no table")
	}
	file := filepath.Join(p.root, "docs", "figures.md")
	old, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parts := splitSections(string(old))
	parts[name] = text
	if err := os.WriteFile(file, []byte(joinSections(parts)), 0o644); err != nil {
		return err
	}
	if err := rewriteHeadlines(filepath.Join(p.root, "README.md"), parts); err != nil {
		return err
	}
	return writeChart(filepath.Join(p.root, "docs", "hit-ratio.svg"), parts)
}

func splitSections(page string) map[string]string {
	parts := map[string]string{}
	for _, part := range strings.Split(page, "\n## ")[1:] {
		name, _, _ := strings.Cut(part, ":")
		parts[name] = "## " + strings.TrimSpace(part)
	}
	return parts
}

func joinSections(parts map[string]string) string {
	var links, bodies []string
	for _, name := range figureSections {
		if parts[name] != "" {
			heading, _, _ := strings.Cut(strings.TrimPrefix(parts[name], "## "), "\n")
			links, bodies = append(links, fmt.Sprintf("[%s](#%s)", name, anchor(heading))), append(bodies, parts[name])
		}
	}
	return fmt.Sprintf("%s\nSections: %s.\n\n%s\n", figuresIntroduction, strings.Join(links, ", "), strings.Join(bodies, "\n\n"))
}

// anchor is the name that GitHub gives a heading.
func anchor(heading string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-', r == '_', 'a' <= r && r <= 'z', '0' <= r && r <= '9':
			return r
		}
		return -1
	}, strings.ToLower(heading))
}
