package winnow_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func readTrace(tb testing.TB, data []byte) (*traces.Reader, []traces.Request) {
	tb.Helper()
	r, err := traces.NewReader(bytes.NewReader(data), "recording", traces.Options{})
	require.NoError(tb, err)
	defer r.Close()
	var all []traces.Request
	for batch := make([]traces.Request, 1024); ; {
		n, err := r.Read(batch)
		if errors.Is(err, io.EOF) {
			return r, all
		}
		require.NoError(tb, err)
		all = append(all, batch[:n]...)
	}
}

// recorded returns the requests that use makes, with the keys numbered from 1 in
// order of appearance.
func recorded(tb testing.TB, c *intCache, options winnow.RecordOptions, use func()) []traces.Request {
	tb.Helper()
	var file bytes.Buffer
	r, err := c.Record(&file, options)
	require.NoError(tb, err)
	use()
	require.NoError(tb, r.Stop())
	_, requests := readTrace(tb, file.Bytes())
	require.Equal(tb, winnow.RecordingStats{Requests: uint64(len(requests)), Bytes: int64(file.Len())}, r.Stats())
	numbers := map[uint64]uint64{}
	for i, request := range requests {
		if numbers[request.Key] == 0 {
			numbers[request.Key] = uint64(len(numbers) + 1)
		}
		requests[i].Key = numbers[request.Key]
	}
	return requests
}

func zipfKeys(tb testing.TB, keys, requests int64) []uint64 {
	tb.Helper()
	r, err := traces.Zipf(requests, keys, 0.9, 1)
	require.NoError(tb, err)
	return testtraces.ReadKeys(tb, r)
}

func TestRecordingHasRequestsAndNotTheirFills(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxCost: 1000, Cost: valueAsCost, TTL: time.Hour})
	requests := recorded(t, c, winnow.RecordOptions{}, func() {
		c.Get(1)
		c.Get(1)
		require.NoError(t, c.SetWithTTL(1, 10, time.Minute))
		_, err := c.GetOrLoad(t.Context(), 2, func(context.Context, int) (int, error) { return 20, nil })
		require.NoError(t, err)
		clock.Advance(time.Second)
		c.Get(1)
		c.Peek(1)
		require.NoError(t, c.SetWithTTL(1, 11, winnow.Forever))
		c.Delete(2)
		c.Clear()
	})
	assert.Equal(t, []traces.Request{
		{Key: 1, Size: 10, TTL: time.Minute, NoFill: true},
		{Key: 1, Size: 10, TTL: time.Minute},
		{Key: 2, Size: 20, TTL: time.Hour},
		{Key: 1, Size: 10, TTL: time.Minute, Time: time.Second, LiveHit: true},
		{Key: 1, Size: 11, Op: traces.Set, Time: time.Second},
		{Key: 2, Op: traces.Delete, Time: time.Second},
	}, requests)
}

func TestRecordingSamplesWholeKeys(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 100})
	requests := recorded(t, c, winnow.RecordOptions{SampleRate: 0.1}, func() {
		for i := range 30_000 {
			c.Get(i % 10_000)
		}
	})
	counts := map[uint64]int{}
	for _, request := range requests {
		counts[request.Key]++
	}
	assert.InDelta(t, 1000, len(counts), 200)
	assert.Len(t, requests, 3*len(counts))
}

func TestRecordingsDoNotShareKeys(t *testing.T) {
	c, keys := newCache(t, intOptions{MaxEntries: 10}), []uint64{7}
	for range 2 {
		var file bytes.Buffer
		r, err := c.Record(&file, winnow.RecordOptions{})
		require.NoError(t, err)
		c.Get(7)
		require.NoError(t, r.Stop())
		_, requests := readTrace(t, file.Bytes())
		require.False(t, slices.Contains(keys, requests[0].Key))
		keys = append(keys, requests[0].Key)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

func TestRecordingDropsRatherThanWaits(t *testing.T) {
	const reads = 150_000
	var file bytes.Buffer
	c, stuck := newCache(t, intOptions{MaxEntries: 10}), make(chan struct{})
	r, err := c.Record(writerFunc(func(b []byte) (int, error) {
		<-stuck
		return file.Write(b)
	}), winnow.RecordOptions{})
	require.NoError(t, err)
	inParallel(3, func(int) {
		for key := range reads / 3 {
			c.Get(key)
		}
	})
	require.NoError(t, c.Close())
	close(stuck)
	<-r.Done()

	stats := r.Stats()
	reader, requests := readTrace(t, file.Bytes())
	assert.Positive(t, stats.Dropped)
	assert.Len(t, requests, reads-int(stats.Dropped))
	require.Len(t, reader.Warnings(), 1)
	assert.Contains(t, reader.Warnings()[0], "dropped")
}

func TestRecordingCanBeReadAsItRunsAndEndsAtItsSize(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		r, err := c.RecordFile(path, winnow.RecordOptions{MaxBytes: 2000})
		require.NoError(t, err)
		soFar := func() (*traces.Reader, []traces.Request) {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			return readTrace(t, data)
		}
		c.Get(1)
		time.Sleep(2 * time.Second)
		synctest.Wait()
		_, err = c.RecordFile(path, winnow.RecordOptions{})
		require.ErrorContains(t, err, "already being recorded")
		_, requests := soFar()
		assert.Len(t, requests, 1)

		fill(t, c, 10, 1000)
		<-r.Done()
		require.NoError(t, r.Stop())
		reader, requests := soFar()
		assert.Empty(t, reader.Warnings())
		assert.Len(t, requests, int(r.Stats().Requests))
		assert.InDelta(t, 1975, r.Stats().Bytes, 25)
	})
}

func TestRecordingReportsFailures(t *testing.T) {
	c, failure := newCache(t, intOptions{MaxEntries: 10}), errors.New("disk full")
	for range 2 {
		r, err := c.Record(writerFunc(func([]byte) (int, error) { return 0, failure }), winnow.RecordOptions{})
		require.NoError(t, err)
		<-r.Done()
		assert.ErrorIs(t, r.Stop(), failure)
	}
	for _, options := range []winnow.RecordOptions{{SampleRate: -1}, {SampleRate: 2}, {SampleRate: math.NaN()}, {MaxBytes: -1}, {MaxBytes: 100}} {
		_, err := c.Record(io.Discard, options)
		assert.ErrorContains(t, err, "it must be")
	}
	_, err := c.RecordFile(filepath.Join(t.TempDir(), "absent", "trace"), winnow.RecordOptions{})
	assert.ErrorIs(t, err, os.ErrNotExist)
	require.NoError(t, c.Close())
	_, err = c.Record(io.Discard, winnow.RecordOptions{})
	assert.ErrorIs(t, err, winnow.ErrClosed)
}
