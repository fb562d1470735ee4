package main

import (
	"image/color"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// drawChart shows how far each cache is ahead of LRU on each trace, as the mean
// over the trace's sizes.
func drawChart(hits *table, file string) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	p := plot.New()
	p.Title.Text, p.Title.Padding = "Hit ratio gained over LRU, in points (mean over each trace's sizes)", 8
	p.Legend.Top = true
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 225}
	p.Add(grid)

	const width = vg.Length(18)
	colors := map[string]color.Color{"winnow": color.RGBA{R: 20, G: 110, B: 180, A: 255}, baseline: color.Gray{Y: 170}}
	for i, cache := range mainPair {
		bars, err := plotter.NewBarChart(plotter.Values(mapTo(publicTraces, func(r recorded) float64 {
			return meanHits(hits, r, cache) - meanHits(hits, r, lruName)
		})), width)
		if err != nil {
			return err
		}
		bars.Color, bars.LineStyle.Width, bars.Offset = colors[cache], 0, width*vg.Length(i)-width/2
		p.Add(bars)
		p.Legend.Add(cache, bars)
	}
	p.NominalX(mapTo(publicTraces, func(r recorded) string { return r.name })...)
	return p.Save(760, 280, file)
}

func meanHits(hits *table, r recorded, cache string) (mean float64) {
	for _, size := range r.sizes {
		mean += must(strconv.ParseFloat(hits.cell(r.label(size), cache), 64)) / float64(len(r.sizes))
	}
	return mean
}
