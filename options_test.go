package winnow_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestNewNamesTheBadOption(t *testing.T) {
	for want, options := range map[string]intOptions{
		"MaxEntries is -1":                {MaxEntries: -1},
		"MaxCost is -1":                   {MaxCost: -1, Cost: valueAsCost},
		"MaxEntries and MaxCost":          {MaxEntries: 1, MaxCost: 1, Cost: valueAsCost},
		"MaxCost is set without Cost":     {MaxCost: 1},
		"Cost is set without MaxCost":     {MaxEntries: 1, Cost: valueAsCost},
		"Unbounded is set beside":         {MaxEntries: 1, Unbounded: true},
		"Unbounded if you mean that":      {},
		"grow without end":                {TTL: winnow.Forever, TTR: time.Second},
		"TTL is -1s":                      {MaxEntries: 1, TTL: -time.Second},
		"TTLJitter is -0.1":               {MaxEntries: 1, TTLJitter: -0.1},
		"TTLJitter is 1.5":                {MaxEntries: 1, TTLJitter: 1.5},
		"TTLJitter is NaN":                {MaxEntries: 1, TTLJitter: math.NaN()},
		"Sliding and TTLPerHit":           {MaxEntries: 1, Sliding: true, TTLPerHit: 1, MaxTTL: 1},
		"TTLPerHit is -1ns":               {MaxEntries: 1, TTLPerHit: -1},
		"TTLPerHit is set without MaxTTL": {MaxEntries: 1, TTLPerHit: 1},
		"MaxTTL is -1ns":                  {MaxEntries: 1, Sliding: true, MaxTTL: -1},
		"MaxTTL is set without":           {MaxEntries: 1, MaxTTL: 1},
		"TTR is -1ns":                     {MaxEntries: 1, TTR: -1},
		"TTR is 1s: it must be shorter":   {TTL: time.Second, TTR: time.Second},
		"TTRJitter is -0.5":               {MaxEntries: 1, TTRJitter: -0.5},
		"TTRJitter is NaN":                {MaxEntries: 1, TTRJitter: math.NaN()},
		"EarlyRefresh is -1":              {MaxEntries: 1, EarlyRefresh: -1},
		"EarlyRefresh is +Inf":            {MaxEntries: 1, EarlyRefresh: math.Inf(1)},
		"EarlyRefresh is NaN":             {MaxEntries: 1, EarlyRefresh: math.NaN()},
		"StaleIfError is -1ns":            {MaxEntries: 1, StaleIfError: -1},
		"NegativeTTL is -1ns":             {MaxEntries: 1, NegativeTTL: -1},
		"LoadTimeout is -1ns":             {MaxEntries: 1, LoadTimeout: -1},
		"MaxLoads is -1":                  {MaxEntries: 1, MaxLoads: -1},
		"ClockResolution is -1ns":         {MaxEntries: 1, ClockResolution: -1},
	} {
		c, err := winnow.New(options)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, c, want)
	}
}

func TestEveryKindOfBoundIsEnough(t *testing.T) {
	for name, options := range map[string]intOptions{
		"one entry":    {MaxEntries: 1},
		"most entries": {MaxEntries: math.MaxInt},
		"most cost":    {MaxCost: math.MaxInt64, Cost: valueAsCost},
		"TTL":          {TTL: time.Hour},
		"TTR":          {TTR: time.Hour},
		"TTLFunc":      {TTLFunc: func(int, int) time.Duration { return time.Hour }},
		"none by name": {Unbounded: true},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCache(t, options)
			require.NoError(t, c.Set(1, 10))
			requireValue(t, c, 1, 10)
		})
	}
}

func TestBadCallLeavesTheCacheAsItWas(t *testing.T) {
	const badCost, badTTL = -5, 13
	var log removalLog[int, int]
	c, _ := newTimedCache(t, intOptions{
		MaxCost: 100, Cost: valueAsCost, TTL: time.Hour, OnRemoval: log.add,
		TTLFunc: func(_, value int) time.Duration {
			if value == badTTL {
				return -1
			}
			return 0
		},
	})
	require.NoError(t, c.SetWithTTL(1, badTTL, time.Minute))
	before, lifetimes := inspect(t, c, 1), c.Lifetimes()

	compute := func(value int, action winnow.Action) error {
		_, _, err := c.Compute(1, func(int, bool) (int, winnow.Action) { return value, action })
		return err
	}
	setTTL := func(ttl time.Duration) error {
		_, err := c.SetTTL(1, ttl)
		return err
	}
	_, _, ifAbsent := c.SetIfAbsent(2, badCost)
	for _, call := range []struct {
		want string
		err  error
	}{
		{"Cost is -5", c.Set(1, badCost)},
		{"Cost is -5", ifAbsent},
		{"Cost is -5", compute(badCost, winnow.Store)},
		{"Cost is -5", compute(badCost, winnow.Update)},
		{"Cost is -5", c.SetAll(map[int]int{1: 1, 2: badCost, 3: 1, 4: 1}, winnow.EntryOptions{}, 0)},
		{"Cost is -1", c.SetWith(1, 1, winnow.EntryOptions{Cost: -1})},
		{"TTL is -1ns", c.SetWithTTL(1, 1, -1)},
		{"TTL is -1ns", setTTL(-1)},
		{"TTL is -1ns", c.SetAll(map[int]int{1: 1}, winnow.EntryOptions{TTL: -1}, 0)},
		{"TTL is -1ns", c.SetLifetimes(winnow.Lifetimes{TTL: -1})},
		{"TTR is -1ns", c.SetWith(1, 1, winnow.EntryOptions{TTR: -1})},
		{"TTLFunc is -1ns", c.Set(1, badTTL)},
		{"TTLFunc is -1ns", setTTL(0)},
		{"stagger is -1ns", c.SetAll(map[int]int{1: 1}, winnow.EntryOptions{}, -1)},
		{"Action is 9", compute(1, 9)},
		{"limit is 0", c.Resize(0)},
		{"limit is -1", c.Resize(-1)},
	} {
		assert.ErrorContains(t, call.err, call.want)
	}

	assert.Equal(t, before, inspect(t, c, 1))
	assert.Equal(t, lifetimes, c.Lifetimes())
	assert.Equal(t, 1, c.Len())
	assert.EqualValues(t, 100, c.Stats().Limit)
	assert.Empty(t, log.all())
}
