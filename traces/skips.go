package traces

// This file counts the lines that give no request. A sound line that is none, such as a POST or a
// service's own chatter, is left out however many there are. A broken one is skipped only in a log,
// and only while such lines are few: beyond that, the log is probably not what it was taken for.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/winnow/winnow/traces/internal/logs"
)

const (
	defaultMaxSkipped = 0.05
	// alwaysSkipped lets a short log be cut at both ends.
	alwaysSkipped = 3
	// skippedBeforeEnd keeps a burst near the start of a long log from stopping it.
	skippedBeforeEnd = 10_000
	// maxReasons bounds the memory for reasons that quote the file.
	maxReasons = 32
)

type skips struct {
	lines, broken int64
	// first says what was wrong with the first broken line.
	first   string
	leftOut []reasonCount
}

type reasonCount struct {
	reason logs.NoRequest
	count  int64
}

func (k *skips) leaveOut(reason logs.NoRequest) {
	const maxLength = 60
	if reason = reason[:min(len(reason), maxLength)]; len(k.leftOut) >= maxReasons && k.find(reason) < 0 {
		reason = "other"
	}
	i := k.find(reason)
	if i < 0 {
		i, k.leftOut = len(k.leftOut), append(k.leftOut, reasonCount{reason: logs.NoRequest(strings.Clone(string(reason)))})
	}
	k.leftOut[i].count++
}

func (k *skips) find(reason logs.NoRequest) int {
	return slices.IndexFunc(k.leftOut, func(c reasonCount) bool { return c.reason == reason })
}

func (k *skips) skip(number int64, line []byte, err error) {
	switch k.broken++; {
	case k.broken > 1:
	case line == nil:
		k.first = fmt.Sprintf("line %d: %v", number, err)
	default:
		k.first = fmt.Sprintf("line %d, %s: %v", number, quote(toUTF8(line)), err)
	}
}

// check refuses a log with too many broken lines, once it has more than so many.
func (k *skips) check(atLeast int64, maxShare float64) error {
	if maxShare = cmp.Or(maxShare, defaultMaxSkipped); k.broken <= atLeast || float64(k.broken) <= maxShare*float64(k.lines) {
		return nil
	}
	return fmt.Errorf("%d of %d lines cannot be read, which is over %.4g%% (Options.MaxSkipped); the first is %s",
		k.broken, k.lines, 100*maxShare, k.first)
}

func (k *skips) report() []string {
	var report []string
	if k.broken > 0 {
		report = append(report, fmt.Sprintf("skipped %d of %d lines that cannot be read; the first is %s", k.broken, k.lines, k.first))
	}
	if len(k.leftOut) > 0 {
		var reasons []string
		for _, c := range slices.SortedStableFunc(slices.Values(k.leftOut), func(a, b reasonCount) int { return cmp.Compare(b.count, a.count) }) {
			printable := quote([]byte(c.reason))
			reasons = append(reasons, fmt.Sprintf("%s (%d)", printable[1:len(printable)-1], c.count))
		}
		report = append(report, "left out as no requests: "+strings.Join(reasons, ", "))
	}
	return report
}
