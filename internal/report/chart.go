package report

import (
	"fmt"
	"math"
	"strings"
)

// Charts are laid out here and drawn by the page's template, as SVG and CSS. An image from a plotting
// library could not follow the reader's color scheme, show a point's value, or pick out one line
// among twenty.

// Chart draws series as lines, bars or boxes.
type Chart struct {
	Title, Note string
	X, Y        Axis
	Series      []Series
	// Bars draws a bar for each series, as long as the Y of its first point.
	Bars bool
	// Boxes draws a box for each series, from the [Spread] of its points' Y.
	Boxes bool
	// Marks are drawn across a chart of lines, where they are within it.
	Marks []Mark
}

// Mark names a place on the X axis.
type Mark struct {
	X     float64
	Label string
}

// Series is a named line.
type Series struct {
	Name   string
	Points []Point
	// Style picks the color and the dashes. They repeat after 72.
	Style int
	// Reference draws it dashed and grey, as a bound to measure the others by.
	Reference bool
}

// Point is a place on a chart.
type Point struct{ X, Y float64 }

// The plot's box, in the SVG's own units.
const (
	plotLeft, plotRight = 58.0, 536.0
	plotTop, plotBottom = 12.0, 268.0

	// The style sheet has this many of each. A dozen colors are as many as the eye tells apart in thin lines.
	colors, dashes, colorsPerDash = 24, 3, 12
	// Beyond this many points, dots would hide the line.
	maxDotted = 40
)

type plot struct {
	Left, Right, Top, Bottom, MiddleX, MiddleY float64
	XTicks, YTicks                             []tick
	Marks                                      []mark
	Lines                                      []line
}

// mark has its label on the side with more room, and on a row of its own.
type mark struct {
	X, LabelX, LabelY float64
	Label, Anchor     string
}

type line struct {
	Name, Class, Path string
	Dots              []dot
}

type dot struct {
	X, Y  float64
	Label string
}

func (c Chart) class(series int) string {
	if c.Series[series].Reference {
		return "reference"
	}
	style := c.Series[series].Style
	return fmt.Sprintf("color%d dash%d", style%colors, style/colorsPerDash%dashes)
}

func (c Chart) drawable(p Point) bool { return c.X.holds(p.X) && c.Y.holds(p.Y) }

func (c Chart) plot() plot {
	var xs, ys []float64
	for _, s := range c.Series {
		for _, p := range s.Points {
			if c.drawable(p) {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
	}
	x, y := c.X.scale(xs, plotLeft, plotRight), c.Y.scale(ys, plotBottom, plotTop).widened()
	out := plot{
		Left: plotLeft, Right: plotRight, Top: plotTop, Bottom: plotBottom,
		MiddleX: (plotLeft + plotRight) / 2, MiddleY: (plotTop + plotBottom) / 2,
		XTicks: x.ticks(), YTicks: y.ticks(),
	}
	for _, m := range c.Marks {
		if m.X < x.low || m.X > x.high {
			continue
		}
		at := x.place(m.X)
		placed := mark{at, at + 5, plotBottom - 7 - 15*float64(len(out.Marks)), Printable(m.Label), "start"}
		if at > out.MiddleX {
			placed.LabelX, placed.Anchor = at-5, "end"
		}
		out.Marks = append(out.Marks, placed)
	}
	for i, s := range c.Series {
		l := line{Name: Printable(s.Name), Class: c.class(i)}
		var path strings.Builder
		for _, p := range s.Points {
			if !c.drawable(p) {
				continue
			}
			fmt.Fprintf(&path, "%g,%g ", x.place(p.X), y.place(p.Y))
			if len(s.Points) <= maxDotted {
				label := fmt.Sprintf("%s: %s at %s", l.Name, c.Y.format(p.Y), c.X.label(p.X))
				l.Dots = append(l.Dots, dot{x.place(p.X), y.place(p.Y), label})
			}
		}
		l.Path = path.String()
		out.Lines = append(out.Lines, l)
	}
	return out
}

type bar struct {
	Name, Class, Label string
	Percent            float64 // of the longest
}

func (c Chart) bars() []bar {
	var bars []bar
	longest := math.SmallestNonzeroFloat64
	for i, s := range c.Series {
		if len(s.Points) > 0 && c.Y.holds(s.Points[0].Y) {
			y := s.Points[0].Y
			label := c.Y.label(y)
			if c.Y.Unit == Ratio { // the labels stand in a column, so their points must line up
				label = fmt.Sprintf("%.2f%%", 100*y)
			}
			bars = append(bars, bar{Printable(s.Name), c.class(i), label, max(y, 0)})
			longest = max(longest, y)
		}
	}
	for i := range bars {
		bars[i].Percent = rounded(100*(bars[i].Percent/longest), 1)
	}
	return bars
}
