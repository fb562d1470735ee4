package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
)

const (
	terminalWidth = 80
	gutter        = "  "
)

// Printable spells out the characters that a terminal would obey or hide, as Go's escapes.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

func writeText(w io.Writer, sections []Section) {
	separator := ""
	paragraph := func(heading string) {
		fmt.Fprint(w, separator)
		separator = "\n"
		if heading != "" {
			fmt.Fprintln(w, Printable(heading))
		}
	}
	for _, s := range sections {
		if len(s.Tables) == 0 {
			continue
		}
		if len(s.Facts) > 0 {
			paragraph(s.Title + ": " + strings.Join(s.Facts, ", "))
		} else if s.Title != "" {
			paragraph(s.Title)
		}
		var tables []Table
		if a := s.Advice; a != nil {
			for _, lines := range [][]string{wrapped(a.Paragraphs), a.Code} {
				if len(lines) > 0 {
					paragraph("")
				}
				for _, line := range lines {
					fmt.Fprintln(w, Printable(line))
				}
			}
			tables = a.Tables
		}
		for _, t := range slices.Concat(tables, s.Tables) {
			paragraph(t.Title)
			t.writeText(w)
		}
		if s.Finding != "" {
			paragraph(s.Finding)
		}
	}
}

// wrapped starts a line for each paragraph, and breaks it to fit a terminal.
func wrapped(paragraphs []string) (lines []string) {
	for _, paragraph := range paragraphs {
		for len(paragraph) > terminalWidth {
			cut := strings.LastIndexByte(paragraph[:terminalWidth+1], ' ')
			if cut < 0 {
				break
			}
			lines, paragraph = append(lines, paragraph[:cut]), paragraph[cut+1:]
		}
		lines = append(lines, paragraph)
	}
	return lines
}

func (t Table) lines() [][]string {
	lines := make([][]string, 1+len(t.Rows))
	for _, name := range t.Columns {
		lines[0] = append(lines[0], Printable(name))
	}
	for i, row := range t.Rows {
		for _, cell := range row {
			lines[i+1] = append(lines[i+1], cell.String())
		}
	}
	return lines
}

func columnWidths(lines [][]string) []int {
	widths := make([]int, len(lines[0]))
	for _, line := range lines {
		for i, s := range line {
			widths[i] = max(widths[i], uniseg.StringWidth(s))
		}
	}
	return widths
}

func (t Table) width() int {
	width := -len(gutter)
	for _, w := range columnWidths(t.lines()) {
		width += len(gutter) + w
	}
	return width
}

func (t Table) writeText(w io.Writer) {
	lines := t.lines()
	for i, width := range columnWidths(lines) {
		left := t.isText(i)
		for _, line := range lines {
			if padding := strings.Repeat(" ", width-uniseg.StringWidth(line[i])); left {
				line[i] += padding
			} else {
				line[i] = padding + line[i]
			}
		}
	}
	for _, line := range lines {
		fmt.Fprintln(w, strings.TrimRight(strings.Join(line, gutter), " "))
	}
}
