package clock

import (
	"math"
	"time"
)

// After adds a duration that is not negative to a time. Forever after any time is
// Forever.
func After(t, d time.Duration) time.Duration {
	if sum := t + d; sum >= t && d != Forever {
		return sum
	}
	return Forever
}

// Until returns how long it is from one time to another, or zero if that one is
// earlier.
func Until(from, to time.Duration) time.Duration {
	if to <= from {
		return 0
	}
	return time.Duration(min(uint64(to-from), uint64(Forever)))
}

// Shifted adds a duration of either sign to a time.
func Shifted(t, d time.Duration) time.Duration {
	switch sum := t + d; {
	case d > 0 && sum < t:
		return Forever
	case d < 0 && sum > t:
		return math.MinInt64
	default:
		return sum
	}
}

// Between returns the time from one moment to another, of either sign.
func Between(from, to time.Duration) time.Duration { return Shifted(to, -max(from, -Forever)) }
