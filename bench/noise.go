package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	tooClose     = "†"
	tooCloseNote = tooClose + " The noise exceeds the lead, so this run does not show which is ahead."
)

// estimate is the median of some rounds, and their noise: half their range.
// A single round has no noise to show, which is NaN.
type estimate struct{ value, noise float64 }

func estimateOf(rounds []float64) estimate {
	if len(rounds) < 2 {
		return estimate{median(rounds), math.NaN()}
	}
	return estimate{median(rounds), (slices.Max(rounds) - slices.Min(rounds)) / 2}
}

// overlaps reports whether the noise of the two exceeds the gap between them.
func (e estimate) overlaps(other estimate) bool {
	return e.margin()+other.margin() > math.Abs(e.value-other.value)
}

func (e estimate) margin() float64 {
	if math.IsNaN(e.noise) {
		return 0
	}
	return e.noise
}

// text prints e, marked if it cannot be told from rival.
func (e estimate) text(format string, rival estimate) string {
	if math.IsNaN(e.value) {
		return ""
	}
	text := fmt.Sprintf(format, e.value)
	if !math.IsNaN(e.noise) {
		text += " ± " + fmt.Sprintf(format, e.noise)
	}
	if e.overlaps(rival) {
		text += " " + tooClose
	}
	return text
}

// noRival overlaps nothing.
var noRival = estimate{value: math.NaN()}

// parseEstimate reads back what text wrote.
func parseEstimate(text string) (e estimate, err error) {
	if strings.Contains(text, "±") {
		_, err = fmt.Sscanf(text, "%f ± %f", &e.value, &e.noise)
	} else {
		_, err = fmt.Sscanf(text, "%f", &e.value)
	}
	return e, err
}

// ratioRow adds each cache's ratio to base, with its noise.
func ratioRow[T any](t *table, label string, all series[string, T], base string, figure func(T) float64) {
	t.textRow(label, func(c string) []string {
		if c == base {
			return nil
		}
		return ratioTexts(all, c, base, figure)
	})
}

func ratioTexts[C comparable, T any](all series[C, T], c, base C, figure func(T) float64) []string {
	return mapTo(all, func(r results[C, T]) string {
		return estimateOf(r.roundRatios(c, base, figure)).text("%.2f", estimate{value: 1})
	})
}

// medianRow adds each cache's own figure with its noise, and marks Winnow's if
// it cannot be told from the baseline's.
func medianRow[T any](t *table, label, format string, all series[string, T], figure func(T) float64) {
	t.textRow(label, func(c string) []string {
		return mapTo(all, func(r results[string, T]) string {
			rival := noRival
			if c == "winnow" {
				rival = estimateOf(r.figures(baseline, figure))
			}
			return estimateOf(r.figures(c, figure)).text(format, rival)
		})
	})
}
