package command

import (
	"slices"

	"github.com/winnow/winnow/simulator"
)

// styled gives each built-in policy its look in every report. The empty places, and those after the
// last, go to other policies in the order in which they run.
var styled = []string{
	"winnow", "w-tinylfu", "s3fifo", "arc", "lru", "fifo", "sieve", "lirs", "gdsf", "", "", "",
	"merlin", "tinylfu", "lhd", "2q", "slru", "clock", "clock-pro", "lfu", "random", "belady",
}

// stylesOf returns a style for each policy of a report that is at one size.
func stylesOf(atSize *simulator.Report) []int {
	taken := slices.Clone(styled)
	styles := make([]int, len(atSize.Results))
	for i, result := range atSize.Results {
		if styles[i] = slices.Index(taken, result.Policy); styles[i] >= 0 || result.Policy == "opt" {
			continue
		}
		if styles[i] = slices.Index(taken, ""); styles[i] < 0 {
			styles[i], taken = len(taken), append(taken, "")
		}
		taken[styles[i]] = result.Policy
	}
	return styles
}
