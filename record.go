package winnow

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/observe/recorder"
	"github.com/winnow/winnow/internal/observe/recording"
)

const (
	defaultRecordingBytes = 256 << 20
	minRecordingBytes     = 1 << 10
)

// RecordOptions configures a recording. The zero value is ready to use.
type RecordOptions struct {
	// SampleRate is the share of keys whose requests are recorded, up to 1. Zero
	// means all of them.
	SampleRate float64
	// MaxBytes is the size at which the recording ends by itself, at least 1 KiB.
	// Zero means 256 MiB.
	MaxBytes int64
}

func (o RecordOptions) validate() error {
	switch {
	case !(o.SampleRate >= 0 && o.SampleRate <= 1):
		return check.Invalid("SampleRate", o.SampleRate, "it must be from 0 to 1")
	case o.MaxBytes != 0 && o.MaxBytes < minRecordingBytes:
		return check.Invalid("MaxBytes", o.MaxBytes, "it must be at least 1024")
	}
	return nil
}

// Recording is a trace that a cache is writing. It ends at Stop, at its size
// limit, when a write fails, or when the cache is closed.
type Recording struct {
	recorder *recorder.Recorder
}

// RecordingStats is how far a recording has come.
type RecordingStats struct {
	Requests uint64 // in the trace
	Dropped  uint64 // sampled, but lost because the writer fell behind
	Bytes    int64  // written
}

// Record starts to write the cache's reads, writes and deletions to w, as a
// trace for "winnow simulate". The trace has no values, and its keys are hashed
// with a secret that is never stored. No call waits for w: if it falls behind,
// requests are dropped and counted. A cache has one recording at a time.
func (c *Cache[K, V]) Record(w io.Writer, options RecordOptions) (*Recording, error) {
	if w == nil {
		return nil, errors.New("winnow: the writer to record to is nil")
	}
	return c.record(options, func() (io.Writer, func() error, error) {
		return w, func() error { return nil }, nil
	})
}

// RecordFile is Record to a file, which it creates or empties.
func (c *Cache[K, V]) RecordFile(path string, options RecordOptions) (*Recording, error) {
	return c.record(options, func() (io.Writer, func() error, error) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
		return file, file.Close, err
	})
}

func (c *Cache[K, V]) record(options RecordOptions, open func() (w io.Writer, closeIt func() error, err error)) (*Recording, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	if c.contents.Closed.Load() {
		return nil, ErrClosed
	}
	r, err := c.observers.Record(c.recorderConfig(options), open)
	if err != nil {
		return nil, err
	}
	return &Recording{r}, nil
}

func (c *Cache[K, V]) recorderConfig(options RecordOptions) recorder.Config {
	config := recorder.Config{
		Header:   recording.Header{Fields: recording.Times | recording.Writes | recording.TTLs | recording.LoadTimes, SampleRate: cmp.Or(options.SampleRate, 1)},
		MaxBytes: cmp.Or(options.MaxBytes, defaultRecordingBytes),
		Limit:    c.limit,
	}
	config.Cache = recording.Cache{Policy: recording.Winnow, Minimize: recording.Goal(c.options.Minimize), Limit: config.Limit(), Entries: int64(c.Len())}
	if c.options.Policy == LRU {
		config.Cache.Policy = recording.LRU
	}
	if c.options.costsDiffer() {
		config.Fields |= recording.Sizes
	}
	if c.options.MaxCost > 0 {
		config.Cache.Unit = recording.Cost
	} else if c.options.MaxBytes > 0 {
		config.Cache.Unit = recording.Bytes
	}
	if ttl := c.contents.Lifetimes.Load().Longest(); ttl != Forever {
		config.DefaultTTL = ttl
	}
	return config
}

// Stop ends the recording, if it has not ended yet, and waits for the last write.
// It returns the failure that cut the recording short, if any.
func (r *Recording) Stop() error {
	r.recorder.Stop()
	if err := r.recorder.Wait(); err != nil {
		return fmt.Errorf("winnow: recording: %w", err)
	}
	return nil
}

// Done is closed when the recording has ended, for whatever reason.
func (r *Recording) Done() <-chan struct{} { return r.recorder.Done() }

// Stats returns the counts so far. They trail the cache by up to two seconds
// while the recording runs.
func (r *Recording) Stats() RecordingStats { return RecordingStats(r.recorder.Progress()) }
