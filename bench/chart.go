package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"math"
	"os"
	"strings"
)

//go:embed chart.svg.tmpl
var chartTemplate string

// The chart's layout, in pixels.
const (
	chartWidth   = 860
	chartMargin  = 24
	chartTop     = 84
	chartFooter  = 52
	labelWidth   = 200
	columnWidth  = (chartWidth - 2*chartMargin - labelWidth) / 2
	lossWidth    = 14  // kept free left of zero, so that small losses leave the panels aligned
	valueWidth   = 110 // kept free for the text at the end of the longest bar
	rowHeight    = 19
	panelHeading = 32
	panelGap     = 18
)

// Where both caches miss fewer reads than this percentage, a share of those
// misses would be large and mean nothing.
const fewMisses = 1

var chartPeers = []string{lruName, baseline}

// plainNames says what a trace or a pattern is, to a reader who has not seen its name.
var plainNames = map[string]string{
	"ibm-docker":     "Container registry",
	"mooncake-conv":  "LLM chat prefixes",
	"movietweetings": "Film ratings",
	"online-retail":  "Shop orders",
	"sec-edgar":      "Downloads",
	"thesios-file":   "File server",
	"weka-agent-kv":  "LLM agent prefixes",
	"wrccdc-dns":     "DNS queries",

	"hand-off-near":     "Queue, fast reader",
	"hand-off-far":      "Queue, slow reader",
	"hand-off-and-zipf": "Queue and popular keys",
	"one-time-codes":    "One-time codes",
	"sessions":          "Login sessions",
	"change-feed":       "Change feed",
	"moving-feed":       "Feed with moving tastes",
	"unread-writes":     "Writes that nobody reads",
	"delete-on-write":   "Delete after an update",
	"absent-keys":       "Reads of absent keys",
}

func plainLabel(label string) string {
	name, limit, hasLimit := strings.Cut(label, " at ")
	if name = cmp.Or(plainNames[name], name); hasLimit {
		return name + " (" + limit + ")"
	}
	return name
}

type chart struct {
	Width, Height, Margin, LabelsEnd, Footer int
	Panels                                   []panel
}

type panel struct {
	Title     string
	Y, Bottom int
	Zeros     []zeroLine
	Rows      []chartRow
}

type zeroLine struct {
	X     float64
	Title string
}

type chartRow struct {
	Label string
	Y     int
	Bars  []bar
}

type bar struct {
	Class, Text                         string
	X, Width, NoiseFrom, NoiseTo, TextX float64
}

// missesSaved is the percentage of a peer's misses that Winnow does not have,
// given the two hit ratios. It is NaN if both miss very little.
func missesSaved(ours, theirs estimate) estimate {
	misses := 100 - theirs.value
	if misses < fewMisses && 100-ours.value < fewMisses {
		return estimate{value: math.NaN()}
	}
	misses = max(misses, 0.01) // the table's precision
	kept := (100 - ours.value) / misses
	return estimate{100 * (1 - kept), 100 * (ours.margin() + kept*theirs.margin()) / misses}
}

// writeChart draws the sections that the page has, of the two that it shows.
func writeChart(file string, parts map[string]string) error {
	c := chart{Width: chartWidth, Margin: chartMargin, LabelsEnd: chartMargin + labelWidth - 14}
	y := chartTop
	for _, p := range []struct{ section, title string }{{"services", "Traces from services"}, {"patterns", "Generated patterns"}} {
		for _, t := range parseTables(parts[p.section]) {
			drawn, err := layOut(p.title, t, y)
			if err != nil {
				return fmt.Errorf("charting %s: %w", p.section, err)
			}
			c.Panels, y = append(c.Panels, drawn), drawn.Bottom+panelGap
		}
	}
	if len(c.Panels) == 0 {
		return nil
	}
	c.Footer, c.Height = y+6, y+chartFooter
	var svg bytes.Buffer
	if err := template.Must(template.New("chart").Parse(chartTemplate)).Execute(&svg, c); err != nil {
		return err
	}
	return os.WriteFile(file, svg.Bytes(), 0o644)
}

// layOut gives a panel a scale of its own, which its two columns share.
func layOut(title string, t *table, top int) (panel, error) {
	p := panel{Title: title, Y: top}
	var saved [][]estimate
	least, most := 0.0, 1.0
	for _, row := range t.rows {
		label := row[0]
		if label == meanRow || label == worstRow {
			continue
		}
		ours, err := parseEstimate(t.cell(label, "winnow"))
		if err != nil {
			return p, fmt.Errorf("%s: %w", label, err)
		}
		var against []estimate
		for _, peer := range chartPeers {
			theirs, err := parseEstimate(t.cell(label, peer))
			if err != nil {
				return p, fmt.Errorf("%s of %s: %w", label, peer, err)
			}
			e := missesSaved(ours, theirs)
			if against = append(against, e); !math.IsNaN(e.value) {
				least, most = min(least, e.value-e.noise), max(most, e.value+e.noise)
			}
		}
		p.Rows = append(p.Rows, chartRow{Label: plainLabel(label), Y: top + panelHeading + len(saved)*rowHeight})
		saved = append(saved, against)
	}
	p.Bottom = top + panelHeading + len(saved)*rowHeight

	scale := (columnWidth - valueWidth) / (most - least)
	for column, peer := range chartPeers {
		zero := math.Round(float64(chartMargin+labelWidth+column*columnWidth) + max(lossWidth, -least*scale))
		p.Zeros = append(p.Zeros, zeroLine{zero, "against " + strings.Replace(peer, lruName, "LRU", 1)})
		for i := range p.Rows {
			p.Rows[i].Bars = append(p.Rows[i].Bars, newBar(saved[i][column], zero, scale))
		}
	}
	return p, nil
}

func newBar(e estimate, zero, scale float64) bar {
	if math.IsNaN(e.value) {
		return bar{Text: fmt.Sprintf("both hit over %d%%", 100-fewMisses), TextX: zero + 6}
	}
	at := func(percent float64) float64 { return math.Round(10*(zero+percent*scale)) / 10 }
	b := bar{
		Class: "gain", Text: fmt.Sprintf("%+.1f%% ± %.1f", e.value, e.noise),
		X: min(zero, at(e.value)), Width: math.Round(10*math.Abs(e.value)*scale) / 10,
		NoiseFrom: at(e.value - e.noise), NoiseTo: at(e.value + e.noise), TextX: at(max(0, e.value+e.noise)) + 6,
	}
	if e.value < 0 {
		b.Class = "loss"
	}
	return b
}
