package stampede_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow/simulator/internal/stampede"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// small has 100 keys, each read about ten times a second, that expire once.
func small() stampede.Config {
	config := stampede.Default()
	config.Keys, config.Skew, config.Rate = 100, 0, 1000
	config.TTL, config.Duration, config.Jitter, config.EarlyRefresh = 10*time.Second, 17*time.Second, 0.5, 2
	config.TTR = 8 * time.Second
	return config
}

func run(t *testing.T, config stampede.Config, protection stampede.Protection) *stampede.Result {
	t.Helper()
	result, err := stampede.Run(t.Context(), config, protection)
	require.NoError(t, err)
	return result
}

func TestFiguresAgreeWithArithmetic(t *testing.T) {
	config := small()
	// The request that finds a key expired is followed by two more within the latency.
	const waiters = 100 * (1 + 10*0.2)

	none := run(t, config, stampede.None)
	assert.InEpsilon(t, 17_000, none.Total.Requests, 0.03)
	assert.InEpsilon(t, waiters, none.Total.Calls, 0.15)
	assert.Equal(t, none.Total.Calls, none.Total.Waited)
	assert.Equal(t, config.Latency, none.P99Wait)
	assert.Equal(t, config.Latency*time.Duration(none.Total.Waited)/time.Duration(none.Total.Requests), none.MeanWait)
	assert.InDelta(t, config.TTL+config.Latency, none.MaxAge, float64(10*time.Millisecond))
	assert.Zero(t, none.Seconds[9].Calls)
	assert.Equal(t, none.PeakCalls, none.Seconds[10].Calls)

	shared := run(t, config, stampede.Shared)
	assert.Equal(t, 100, shared.Total.Calls)
	assert.Equal(t, none.Total.Requests, shared.Total.Requests)
	assert.Equal(t, none.Total.Waited, shared.Total.Waited)
	assert.Equal(t, config.Latency, shared.MaxWait)
	assert.InEpsilon(t, none.MeanWait*2/3, shared.MeanWait, 0.1, "those who join wait half as long")
	assert.InEpsilon(t, 100*(1-math.Exp(-2)), shared.PeakInFlight, 0.15)

	jitter := run(t, config, stampede.Jitter)
	assert.Equal(t, 100, jitter.Total.Calls)
	assert.Less(t, jitter.PeakCalls, 35, "about a fifth in each second")

	refresh := run(t, config, stampede.Refresh)
	assert.GreaterOrEqual(t, refresh.Total.Calls, 100)
	assert.Zero(t, refresh.Total.Waited)
	assert.Zero(t, refresh.MaxWait)

	xfetch := run(t, config, stampede.XFetch)
	assert.Equal(t, 100, xfetch.Total.Calls)
	assert.Less(t, xfetch.Total.Waited, jitter.Total.Waited/4)
}

func TestASeedRepeatsARunExactly(t *testing.T) {
	config := small()
	// Thousands of loads, some of which outlast the TTL.
	config.Skew, config.TTL, config.TTR, config.Duration = 1, 150*time.Millisecond, 0, 5*time.Second
	other := config
	other.Seed++
	for _, protection := range stampede.Protections() {
		first := run(t, config, protection)
		assert.Equal(t, first, run(t, config, protection))
		assert.NotEqual(t, first, run(t, other, protection))
	}
}

// endingContext ends after it has been asked a few times.
type endingContext struct {
	context.Context
	asked int
}

func (c *endingContext) Err() error {
	if c.asked++; c.asked > 3 {
		return context.Canceled
	}
	return nil
}

func TestARunThatIsGivenUpLeavesNobodyWaiting(t *testing.T) {
	config := small()
	config.TTL, config.TTR, config.Latency = time.Second, 0, time.Minute
	_, err := stampede.Run(&endingContext{Context: t.Context()}, config, stampede.Shared)
	require.ErrorIs(t, err, context.Canceled)
	goleak.VerifyNone(t)
}

func TestSettingsOutOfRangeAreNamed(t *testing.T) {
	for want, change := range map[string]func(*stampede.Config){
		"keys":                func(c *stampede.Config) { c.Keys = 0 },
		"skew":                func(c *stampede.Config) { c.Skew = math.NaN() },
		"rate":                func(c *stampede.Config) { c.Rate = -1 },
		"whole seconds":       func(c *stampede.Config) { c.Duration = 1500 * time.Millisecond },
		"latency":             func(c *stampede.Config) { c.Latency = 0 },
		"TTL must":            func(c *stampede.Config) { c.TTL = 0 },
		"TTR":                 func(c *stampede.Config) { c.TTR = c.TTL },
		"jitter":              func(c *stampede.Config) { c.Jitter = 2 },
		"early refresh":       func(c *stampede.Config) { c.EarlyRefresh = math.Inf(1) },
		"20 million requests": func(c *stampede.Config) { c.Rate = math.MaxInt },
		"waiting at once":     func(c *stampede.Config) { c.Rate, c.Latency = 100_000, 2*time.Second },
	} {
		config := small()
		change(&config)
		_, err := stampede.Run(t.Context(), config, stampede.None)
		assert.ErrorContains(t, err, want)
	}
	_, err := stampede.Run(t.Context(), small(), "prayer")
	assert.ErrorContains(t, err, `no protection named "prayer"`)
}
