package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// The paths are from this folder, where go run is called.
const (
	figuresPage = "../docs/figures.md"
	chartFile   = "../docs/hit-ratio.svg"
	readmeFile  = "../README.md"
)

// figureSections are the parts of the page, in order.
var figureSections = []string{
	"hits", "uses", "weights", "steps", "warmth", "speed", "load", "tails", "crowd", "large", "gc", "maxbytes", "pod",
	"stats", "curve", "estimates", "snapshot", "tier", "simulator",
}

// figureFlags leaves out what would take longer than all the rest.
var figureFlags = map[string][]string{"snapshot": {"-workloads", "100K,1M,serving"}}

const figuresIntroduction = `# Figures

This page, the chart and the README's headline figures are written by ` + "`go run . figures` in `bench/`" + `, and
` + "`go run . figures NAME`" + ` redoes one part. [The method](../bench/README.md) is the same throughout: ratios are taken within
one run, and absolute speeds say little about another machine.

Hardware: %s.
`

// writeFigures measures the named sections, or all, each in a process of its
// own, and rewrites what the docs show of them.
func writeFigures(names []string, progress io.Writer) error {
	if err := checkNames("section", names, figureSections); err != nil {
		return err
	}
	old, err := os.ReadFile(figuresPage)
	if err != nil && len(names) > 0 {
		return err
	}
	parts := splitSections(string(old))
	if len(names) == 0 {
		names = figureSections
	}
	for _, name := range names {
		fmt.Fprintln(progress, "measuring", name)
		if parts[name], err = measure(name, progress); err != nil {
			return fmt.Errorf("section %s: %w", name, err)
		}
	}

	page := fmt.Sprintf(figuresIntroduction, hardware())
	for _, name := range figureSections {
		if parts[name] != "" {
			page += "\n" + parts[name] + "\n"
		}
	}
	if err := os.WriteFile(figuresPage, []byte(page), 0o644); err != nil {
		return err
	}
	hits, speed := parseTables(parts["hits"]), parseTables(parts["speed"])
	if len(hits) < len(hitSets) || strings.Contains(parts["hits"], "Left out") || len(speed) == 0 {
		return fmt.Errorf("%s lacks some hit ratios or the speeds, so the chart and the README are as they were", figuresPage)
	}
	if err := drawChart(hits[0], chartFile); err != nil {
		return err
	}
	return rewriteHeadline(hits, speed[0])
}

func measure(name string, progress io.Writer) (string, error) {
	if q, ok := quotedSections[name]; ok {
		return q.measure(name, progress)
	}
	self := exec.Command(must(os.Executable()), append(figureFlags[name], name)...)
	self.Stderr = progress
	out, err := self.Output()
	return strings.TrimSpace(string(out)), err
}

func splitSections(page string) map[string]string {
	parts := map[string]string{}
	for _, part := range strings.Split(page, "\n## ")[1:] {
		name, _, _ := strings.Cut(part, ":")
		parts[name] = "## " + strings.TrimSpace(part)
	}
	return parts
}

func hardware() string {
	model := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
			model = string(match[1])
		}
	}
	return fmt.Sprintf("%d CPUs, %s", runtime.NumCPU(), model)
}

// parseTables reads back what table.print wrote.
func parseTables(text string) (tables []*table) {
	for block := range strings.SplitSeq(text, "\n\n") {
		if !strings.HasPrefix(block, "|") {
			continue
		}
		rows := mapTo(strings.Split(strings.TrimSpace(block), "\n"), func(line string) []string {
			return mapTo(strings.Split(strings.Trim(line, "|"), "|"), strings.TrimSpace)
		})
		tables = append(tables, &table{caches: rows[0][1:], rows: rows[2:]})
	}
	return tables
}

func (t *table) cell(label, cache string) string {
	row := slices.IndexFunc(t.rows, func(row []string) bool { return row[0] == label })
	return t.rows[row][1+slices.Index(t.caches, cache)]
}

var headline = regexp.MustCompile(`(?s)(<!-- figures -->\n).*(<!-- end of figures -->)`)

func rewriteHeadline(hits []*table, speed *table) error {
	var text bytes.Buffer
	text.WriteString("| Hit ratio, % | Winnow | otter | LRU |\n|---|--:|--:|--:|\n")
	for i, set := range hitSets {
		t := hits[i]
		for _, row := range [][2]string{{"mean", fmt.Sprintf("mean of %d %s", len(t.rows)-2, set.rowsAre)}, {worstRow, "the worst of them, against LRU"}} {
			fmt.Fprintf(&text, "| %s | %s | %s | %s |\n", row[1], t.cell(row[0], "winnow"), t.cell(row[0], baseline), t.cell(row[0], lruName))
		}
	}
	workloads := mapTo(speed.rows, func(row []string) string { return row[0] })
	ratios := mapTo(workloads, func(w string) string { return speed.cell(w, "winnow") })
	fmt.Fprintf(&text, "\n| Ratio to otter | %s |\n|---|%s\n| one goroutine, two | %s |\n",
		strings.Join(workloads, " | "), strings.Repeat("--:|", len(workloads)), strings.Join(ratios, " | "))

	readme, err := os.ReadFile(readmeFile)
	if err != nil {
		return err
	}
	if !headline.Match(readme) {
		return fmt.Errorf("%s has lost the comments that mark its figures", readmeFile)
	}
	return os.WriteFile(readmeFile, headline.ReplaceAll(readme, []byte("${1}"+text.String()+"${2}")), 0o644)
}
