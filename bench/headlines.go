package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
)

// rewriteHeadlines redoes the README's tables from the sections of the figures page.
func rewriteHeadlines(file string, parts map[string]string) error {
	readme, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	for name, text := range map[string]string{"hit ratios": hitHeadlines(parts), "speeds": speedHeadlines(parts["speed"])} {
		begin, end := "<!-- "+name+" -->\n", "<!-- end of "+name+" -->"
		block := regexp.MustCompile("(?s)" + begin + ".*" + end)
		if !block.Match(readme) {
			return fmt.Errorf("%s has lost the comments that mark its %s", file, name)
		}
		readme = block.ReplaceAllLiteral(readme, []byte(begin+text+end))
	}
	return os.WriteFile(file, readme, 0o644)
}

func hitHeadlines(parts map[string]string) string {
	text := "| Reads that hit, on average | Winnow | otter | LRU | Winnow's worst case against LRU |\n|---|--:|--:|--:|--:|\n"
	for _, row := range []struct{ section, label string }{
		{"services", "Traces from services, such as a container registry and DNS"},
		{"patterns", "Generated patterns, such as sessions and change feeds"},
		{"suite", "Classic storage and database traces, two of them loops that defeat LRU"},
	} {
		for _, t := range parseTables(parts[row.section]) {
			text += fmt.Sprintf("| %s | %s%% | %s%% | %s%% | %s points |\n", row.label,
				t.cell(meanRow, "winnow"), t.cell(meanRow, baseline), t.cell(meanRow, lruName), t.cell(worstRow, "winnow"))
		}
	}
	return text
}

func speedHeadlines(section string) string {
	tables := parseTables(section)
	if len(tables) == 0 {
		return ""
	}
	text := "| Speed, as a multiple of otter's | One goroutine | Two goroutines |\n|---|--:|--:|\n"
	for _, row := range []struct{ workload, label string }{
		{"read", "Reads of integer keys"},
		{"string", "Reads of string keys, as parsed from requests"},
		{"same-string", "Reads of string keys that share their memory with the stored ones"},
		{"ttl", "Reads with a TTL"},
		{"mixed", "Three reads to each write"},
		{"evict", "A full cache that misses over a quarter of its reads"},
		{serviceName, "`GetOrLoad` with string keys, a TTL, statistics, 90% hits and a loader that takes no time"},
	} {
		if one, two, ok := strings.Cut(tables[0].cell(row.workload, "winnow"), ", "); ok {
			text += fmt.Sprintf("| %s | %s | %s |\n", row.label, one, two)
		}
	}
	if strings.Contains(text, tooClose) {
		text += "\n" + tooCloseNote + "\n"
	}
	for _, t := range tables {
		if ours := t.cell(noTTLRow, "winnow"); ours != "" {
			text += fmt.Sprintf("\nAn entry with a 64-bit key and value takes %s bytes in all, where otter's takes %s.\n", ours, t.cell(noTTLRow, baseline))
		}
	}
	return text
}
