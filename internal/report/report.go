// Package report renders the command's findings as a text table, CSV, JSON or one self-contained
// HTML page. It knows nothing of caches. Any string may come from a user's file, and stays text in
// every format.
package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

// Document is one set of findings, laid out for people and for programs.
type Document struct {
	// Title and Summary head the HTML page.
	Title, Summary string
	// Sections are what people read, as text or as HTML.
	Sections []Section
	// CSV is the table that the CSV format holds.
	CSV Table
	// JSON holds the tables of the JSON format. Each becomes an array of objects, under its title.
	JSON []Table
}

// Section is a part of a Document under one heading.
type Section struct {
	Title string
	// Facts are short phrases that follow the title.
	Facts []string
	// Advice comes before the tables and charts. It may be nil.
	Advice *Advice
	// Finding is a sentence that says what the section shows.
	Finding string
	// Warnings and Charts appear only in HTML.
	Warnings []string
	Charts   []Chart
	Tables   []Table
}

// Advice says what to do about the findings.
type Advice struct {
	Paragraphs []string
	// Code is lines for the reader to copy.
	Code   []string
	Tables []Table
}

// Formats returns the names that [Document.Write] takes.
func Formats() []string { return []string{"table", "csv", "json", "html"} }

// Write renders the document in one of [Formats].
func (d *Document) Write(w io.Writer, format string) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	var err error
	switch format {
	case "table":
		writeText(out, d.Sections)
	case "csv":
		err = writeCSV(out, d.CSV)
	case "json":
		err = writeJSON(out, d.JSON)
	case "html":
		err = page.Execute(out, d)
	default:
		err = fmt.Errorf("unknown format %q; choose from %s", format, strings.Join(Formats(), ", "))
	}
	if err != nil {
		return err
	}
	return out.Flush()
}
