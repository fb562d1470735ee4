package winnow_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestEvictionAges(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxEntries: 10, Stats: true, TrackAge: true})
	fill(t, c, 0, 10)
	require.NoError(t, c.SetWithTTL(9, 9, time.Minute))
	c.Delete(8)
	clock.Advance(30 * time.Minute)
	c.CleanUp()
	require.Zero(t, c.Stats().EvictionAges.Count, "replaced, deleted and expired values did not lack room")

	require.NoError(t, c.Resize(3))
	ages := c.Stats().EvictionAges
	require.EqualValues(t, 5, ages.Count)
	require.EqualValues(t, 5*30*60, ages.Seconds)
	require.Contains(t, ages.Buckets, winnow.DurationBucket{UpTo: 15 * time.Minute, Count: 0})
	require.Contains(t, ages.Buckets, winnow.DurationBucket{UpTo: time.Hour, Count: 5})

	fill(t, c, 100, 200)
	c.CleanUp()
	s := c.Stats()
	require.Positive(t, s.Removals[winnow.Refused])
	require.Equal(t, s.Removals[winnow.Evicted]+s.Removals[winnow.Refused], s.EvictionAges.Count)
}

func TestTheSumOfEvictionAgesOutgrowsADuration(t *testing.T) {
	const century = 100 * 365 * 24 * time.Hour
	c, clock := newTimedCache(t, intOptions{MaxEntries: 10, Stats: true, TrackAge: true})
	fill(t, c, 0, 10)
	clock.Advance(century)
	require.NoError(t, c.Resize(1))
	require.Equal(t, 9*century.Seconds(), c.Stats().EvictionAges.Seconds)
}

func TestEvictionAgesNeedBothOptions(t *testing.T) {
	for _, options := range []intOptions{{MaxEntries: 10, Stats: true}, {MaxEntries: 10, TrackAge: true}} {
		c := newCache(t, options)
		fill(t, c, 0, 100)
		c.CleanUp()
		require.Zero(t, c.Stats().EvictionAges)
	}
}
