package statspage

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
)

// none stands where there is nothing to measure, such as the hit ratio of no reads.
const none = "–"

func whole[N int | int64 | uint64](n N) string { return humanize.Comma(int64(n)) }

// counted is like "1 write" or "2,000 writes".
func counted[N int | int64 | uint64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return whole(n) + " " + many
}

// rounded keeps three digits, or up to two decimals.
func rounded(x float64) string {
	switch {
	case x >= 100:
		return humanize.Commaf(math.Round(x))
	case x >= 10:
		return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64)
	}
	return strconv.FormatFloat(math.Round(100*x)/100, 'f', -1, 64)
}

// percent never rounds up to all, or down to none.
func percent(ratio float64) string {
	switch {
	case 0 < ratio && ratio < 0.001:
		return "< 0.1%"
	case 0.999 < ratio && ratio < 1:
		return "> 99.9%"
	}
	return fmt.Sprintf("%.1f%%", 100*ratio)
}

func share(part, all uint64) string {
	if all == 0 {
		return none
	}
	return percent(float64(part) / float64(all))
}

// duration takes seconds, as the time that a cache has saved can pass any Duration.
func duration(seconds float64) string {
	const minute, hour, day = 60, 3600, 86400
	switch {
	case seconds <= 0:
		return "0 s"
	case seconds < 1e-3:
		return rounded(seconds*1e6) + " µs"
	case seconds < 1:
		return rounded(seconds*1e3) + " ms"
	case seconds < minute:
		return rounded(seconds) + " s"
	case seconds < hour:
		return inTwoUnits(seconds, "min", "s")
	case seconds < 2*day:
		return inTwoUnits(seconds/minute, "h", "min")
	}
	return rounded(seconds/day) + " days"
}

// inTwoUnits takes a number of the small unit, of which sixty make a large one.
func inTwoUnits(x float64, large, small string) string {
	n := int(math.Round(x))
	if n%60 == 0 || n >= 10*60 {
		return fmt.Sprintf("%d %s", (n+30)/60, large)
	}
	return fmt.Sprintf("%d %s %d %s", n/60, large, n%60, small)
}

// spanText names the recent period. Once the history is full, that is 50 to 60 seconds.
func spanText(span time.Duration) string {
	if span = span.Round(time.Second); span >= recentSpan-sampleEvery && span <= recentSpan {
		return "minute"
	}
	return duration(span.Seconds())
}
