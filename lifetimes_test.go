package winnow_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// drawn writes a thousand entries and returns their lives and times to refresh.
func drawn(t *testing.T, options intOptions) (lives, refreshes []time.Duration) {
	t.Helper()
	c, clock := newTimedCache(t, options)
	fill(t, c, 0, 1000)
	for key := range 1000 {
		e := inspect(t, c, key)
		lives = append(lives, e.ExpiresAt.Sub(clock.Now()))
		if !e.RefreshAt.IsZero() {
			refreshes = append(refreshes, e.RefreshAt.Sub(clock.Now()))
		}
	}
	return lives, refreshes
}

// assertSpread fails unless the draws lie in [from, to] and come within a tenth
// of both ends. A thousand fair ones miss an end with a chance of 1e-45.
func assertSpread(t *testing.T, draws []time.Duration, from, to time.Duration) {
	t.Helper()
	require.NotEmpty(t, draws)
	margin := (to - from) / 10
	assert.GreaterOrEqual(t, slices.Min(draws), from)
	assert.LessOrEqual(t, slices.Min(draws), from+margin)
	assert.GreaterOrEqual(t, slices.Max(draws), to-margin)
	assert.LessOrEqual(t, slices.Max(draws), to)
}

func TestJitter(t *testing.T) {
	const m, h = time.Minute, time.Hour
	type span [2]time.Duration
	for name, test := range map[string]struct {
		options       intOptions
		life, refresh span
	}{
		"a TTL is exact":             {options: intOptions{TTL: h}, life: span{h, h}},
		"unless asked":               {options: intOptions{TTL: h, TTLJitter: 0.5}, life: span{h, 90 * m}},
		"a TTR gains a tenth":        {options: intOptions{TTR: 10 * m}, life: span{10 * m, 11 * m}},
		"and at most five minutes":   {options: intOptions{TTR: 10 * h}, life: span{10 * h, 10*h + 5*m}},
		"or what is asked":           {options: intOptions{TTR: 10 * h, TTRJitter: 0.5}, life: span{10 * h, 15 * h}},
		"or nothing":                 {options: intOptions{TTR: h, TTRJitter: winnow.NoJitter}, life: span{h, h}},
		"a TTR beside a TTL":         {intOptions{TTL: h, TTR: 10 * m}, span{h, h}, span{10 * m, 11 * m}},
		"leaves time before the TTL": {intOptions{TTL: h, TTR: 58 * m}, span{h, h}, span{58 * m, 59 * m}},
		"from a given source":        {options: intOptions{TTR: 10 * m, Rand: rand.NewPCG(1, 2)}, life: span{10 * m, 11 * m}},
	} {
		t.Run(name, func(t *testing.T) {
			lives, refreshes := drawn(t, test.options)
			assertSpread(t, lives, test.life[0], test.life[1])
			if test.refresh == (span{}) {
				assert.Empty(t, refreshes)
			} else {
				assertSpread(t, refreshes, test.refresh[0], test.refresh[1])
			}
		})
	}
}

func TestJitterRepeatsWithItsSource(t *testing.T) {
	first, _ := drawn(t, intOptions{TTR: time.Hour, Rand: rand.NewPCG(1, 2)})
	again, _ := drawn(t, intOptions{TTR: time.Hour, Rand: rand.NewPCG(1, 2)})
	other, _ := drawn(t, intOptions{TTR: time.Hour, Rand: rand.NewPCG(3, 4)})
	assert.Equal(t, first, again)
	assert.NotEqual(t, first, other)
}

func TestJitterIsDrawnOnceAtTheWrite(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{TTL: time.Hour, TTLJitter: 1, Sliding: true})
	require.NoError(t, c.Set(1, 1))
	life := inspect(t, c, 1).ExpiresAt.Sub(clock.Now())
	for range 10 {
		clock.Advance(time.Minute)
		c.Get(1)
	}
	requireLife(t, c, clock, 1, life)
}

func TestSetLifetimesAppliesToLaterWrites(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxEntries: 10})
	require.NoError(t, c.Set(1, 1))
	require.NoError(t, c.SetLifetimes(winnow.Lifetimes{TTL: time.Hour}))
	require.NoError(t, c.Set(2, 2))
	latest := winnow.Lifetimes{TTR: time.Minute, TTRJitter: winnow.NoJitter}
	require.NoError(t, c.SetLifetimes(latest))
	require.NoError(t, c.Set(3, 3))

	assert.Equal(t, latest, c.Lifetimes())
	requireLife(t, c, clock, 3, time.Minute)
	requireLife(t, c, clock, 2, 59*time.Minute)
	requireValue(t, c, 1, 1)
}

func TestSetLifetimesKeepsACacheBounded(t *testing.T) {
	c := newCache(t, intOptions{TTL: time.Hour})
	require.ErrorContains(t, c.SetLifetimes(winnow.Lifetimes{}), "grow without end")
	require.NoError(t, c.Resize(10))
	require.NoError(t, c.SetLifetimes(winnow.Lifetimes{}))
}
