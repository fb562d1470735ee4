package lifetime_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/lifetime"
)

func most(limit time.Duration) time.Duration { return limit }

func Example() {
	rules := lifetime.Rules{TTL: time.Hour, TTLJitter: 0.5, TTR: 10 * time.Minute}
	fmt.Println(rules.Draw(rules.TTL, rules.TTR, most))
	fmt.Println(rules.NotFound(), rules.Backoff(0, most), rules.Backoff(100, most))
	// Output:
	// 1h30m0s 11m0s
	// 10s 1.25s 1m20s
}

func TestJitterNeverOverflows(t *testing.T) {
	rules := lifetime.Rules{TTLJitter: 1, TTRJitter: 1}
	for _, d := range []time.Duration{lifetime.Forever/2 - 1, lifetime.Forever / 2, lifetime.Forever/2 + 1, lifetime.Forever - 1, lifetime.Forever} {
		asTTL, _ := rules.Draw(d, 0, most)
		asTTR, _ := rules.Draw(0, d, most)
		_, refresh := rules.Draw(lifetime.Forever, d, most)
		assert.GreaterOrEqual(t, min(asTTL, asTTR, refresh), d)
	}
}
