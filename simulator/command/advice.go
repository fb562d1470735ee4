package command

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// noticeable is the least saving that is worth a cache, as a share of what all reads cost.
const noticeable = 0.01

func adviceFor(r *simulator.Report) *report.Advice {
	a := r.Advice
	if a == nil {
		return nil
	}
	advice := &report.Advice{}
	if a.Knee != nil && a.Largest.Saved(r.Minimize) < noticeable && a.Knee.Saved(r.Minimize) < noticeable {
		advice.Paragraphs = []string{fmt.Sprintf("A cache buys little at any size tried: at %s, %s has %s.",
			sizePhrase(r, a.Largest.Size), a.Largest.Policy, savedPhrase(r, a.Largest))}
	} else if a.Knee != nil {
		advice.Paragraphs = []string{kneeSentence(r), changeSentences(r, a.Knee)}
		advice.Tables = []report.Table{outlookTable(r, a.Knee, "Around "+sizePhrase(r, a.Knee.Size))}
		advice.Code = optionsCode(r, a.Knee.Result)
	}
	if a.Limit != nil {
		advice.Paragraphs = append(advice.Paragraphs, fmt.Sprintf("At the present limit of %s, %s has %s. %s",
			sizePhrase(r, a.Limit.Size), a.Limit.Policy, savedPhrase(r, a.Limit.Result), changeSentences(r, a.Limit)))
		advice.Tables = append(advice.Tables, outlookTable(r, a.Limit, "Around the present limit"))
	}
	return advice
}

// targetAdvice takes a result that reaches the target. It is nil for a policy that Winnow lacks.
func targetAdvice(r *simulator.Report, result simulator.Result) *report.Advice {
	code := optionsCode(r, result)
	if code == nil {
		return nil
	}
	sentence := fmt.Sprintf("At %s, %s has %s.", sizePhrase(r, result.Size), result.Policy, savedPhrase(r, result))
	return &report.Advice{Paragraphs: []string{sentence}, Code: code}
}

func savedPhrase(r *simulator.Report, result simulator.Result) string {
	phrase := fmt.Sprintf("a hit ratio of %.2f%%", 100*result.HitRatio())
	if r.Minimize != simulator.Misses {
		phrase += fmt.Sprintf(" and saves %.2f%% of the %s", 100*result.Saved(r.Minimize), goalWords[r.Minimize].whole)
	}
	return phrase
}

func kneeSentence(r *simulator.Report) string {
	knee, largest := r.Advice.Knee.Result, r.Advice.Largest
	if knee.Size == largest.Size && len(r.Sizes) == 0 {
		return fmt.Sprintf("More memory helps until the whole trace fits, at %s, where %s has %s. A longer trace may want more.",
			sizePhrase(r, knee.Size), knee.Policy, savedPhrase(r, knee))
	}
	if knee.Size == largest.Size {
		return fmt.Sprintf("More memory helps up to %s, the largest size tried, where %s has %s.",
			sizePhrase(r, knee.Size), knee.Policy, savedPhrase(r, knee))
	}
	return fmt.Sprintf("More memory buys little past %s, where %s has %s. At %s it has %s.",
		sizePhrase(r, knee.Size), knee.Policy, savedPhrase(r, knee), sizePhrase(r, largest.Size), savedPhrase(r, largest))
}

func changeSentences(r *simulator.Report, o *simulator.Outlook) string {
	var sentences []string
	for _, other := range []*simulator.Result{o.Smaller, o.Larger} {
		if other == nil {
			continue
		}
		step := "Going to "
		switch other.Size.N {
		case o.Size.N / 2:
			step = "Halving it to "
		case o.Size.N * 2:
			step = "Doubling it to "
		}
		var effects []string
		for _, goal := range measurable(r) {
			effects = append(effects, effect(goalWords[goal].missed, o.Missed(goal), other.Missed(goal)))
		}
		sentences = append(sentences, step+sizePhrase(r, other.Size)+" would "+strings.Join(effects, ", and ")+".")
	}
	return strings.Join(sentences, " ")
}

// measurable lists what advice speaks of.
func measurable(r *simulator.Report) []simulator.Goal {
	goals := []simulator.Goal{simulator.Misses}
	if r.Minimize == simulator.MissedBytes {
		goals = append(goals, simulator.MissedBytes)
	}
	if r.Results[0].RequestedSeconds > 0 {
		goals = append(goals, simulator.LoadTime)
	}
	return goals
}

func effect(what string, from, to float64) string {
	switch change := 100 * (to - from) / from; {
	case from == to || math.Abs(change) < 0.05:
		return "leave " + what + " the same"
	case from == 0:
		return "bring " + what + " where there were none"
	case change > 0:
		return fmt.Sprintf("raise %s by %.1f%%", what, change)
	default:
		return fmt.Sprintf("cut %s by %.1f%%", what, -change)
	}
}

func outlookTable(r *simulator.Report, o *simulator.Outlook, title string) report.Table {
	t := report.Table{Title: title + ", with " + o.Policy, Columns: []string{"size", "hit ratio, %"}}
	for _, goal := range measurable(r) {
		t.Columns = append(t.Columns, goalWords[goal].missed)
	}
	for _, result := range []*simulator.Result{o.Smaller, &o.Result, o.Larger} {
		if result == nil {
			continue
		}
		row := []report.Cell{sizeCell(r, result.Size), report.Percent(result.HitRatio(), 2)}
		for _, goal := range measurable(r) {
			row = append(row, missedCell(goal, result.Missed(goal)))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func missedCell(goal simulator.Goal, missed float64) report.Cell {
	switch goal {
	case simulator.LoadTime:
		return report.Duration(missed)
	case simulator.MissedBytes:
		return report.Int(int64(missed)).ShownAs(humanize.IBytesN(uint64(missed), 4))
	default:
		return report.Int(int64(missed))
	}
}

// optionsCode returns the lines of Go that give a cache that result, or none if Winnow lacks the policy.
func optionsCode(r *simulator.Report, result simulator.Result) []string {
	var fields []string
	switch n := goNumber(result.Size.N); {
	case !result.Size.Bytes:
		fields = []string{"MaxEntries: " + n + ","}
	case countsCost(r):
		fields = []string{"MaxCost: " + n + ",", "Cost:    cost, // the function that the recorded cache had"}
	case r.Trace.Live.InBytes:
		fields = []string{"MaxBytes: " + n + ","}
	default:
		fields = []string{"// This is for the values. MaxBytes also counts", "// keys and the cache's share of each entry.", "MaxBytes: " + n + ","}
	}
	switch {
	case result.Policy == "lru":
		fields = append(fields, "Policy: winnow.LRU,")
	case result.Policy != "winnow":
		return nil
	case r.Minimize == simulator.MissedBytes && !result.Size.Bytes:
		fields = append(fields, "// Unlike this replay, a cache with MaxEntries cannot weigh bytes.",
			"// For Options that do, run again with --bytes, and any --size in bytes.")
	case r.Minimize == simulator.MissedBytes:
		fields = append(fields, "Minimize: winnow.MissedCost,")
	case r.Minimize == simulator.LoadTime:
		fields = append(fields, "Minimize: winnow.LoadTime, // needs a loader, or EntryOptions.LoadTime")
	}
	lines := []string{"winnow.Options[K, V]{"}
	for _, field := range fields {
		lines = append(lines, "    "+field)
	}
	return append(lines, "}")
}

// goNumber writes a number as a person would in Go.
func goNumber(n int64) string {
	for _, shift := range []int{30, 20, 10} {
		if n%(1<<shift) == 0 && n%1000 != 0 {
			return strconv.FormatInt(n>>shift, 10) + " << " + strconv.Itoa(shift)
		}
	}
	return strings.ReplaceAll(humanize.Comma(n), ",", "_")
}
