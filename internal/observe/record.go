package observe

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"math"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/recorder"
	"github.com/winnow/winnow/internal/observe/recording"
)

var errRecording = errors.New("winnow: the cache is already being recorded: stop that recording first")

// tape is the recording under way.
type tape struct {
	recorder *recorder.Recorder
	seed     maphash.Seed
	start    time.Duration
	sized    bool
}

// Record starts a recording. It calls open only once nothing else can fail, as that
// may empty a file.
func (o *Observers[K, V]) Record(config recorder.Config, open func() (w io.Writer, closeIt func() error, err error)) (*recorder.Recorder, error) {
	o.starting.Lock()
	defer o.starting.Unlock()
	if o.recording.Load() != nil {
		return nil, errRecording
	}
	w, closeIt, err := open()
	if err != nil {
		return nil, fmt.Errorf("winnow: recording: %w", err)
	}
	config.Finish = func() error {
		o.starting.Lock() // a writer that fails at once must not get ahead of the Store below
		defer o.starting.Unlock()
		o.change(func() { o.recording.Store(nil) })
		return closeIt()
	}
	t := &tape{recorder.Start(w, config), maphash.MakeSeed(), o.time.Now(), config.Fields&recording.Sizes != 0}
	o.change(func() { o.recording.Store(t) })
	if o.closed.Load() {
		t.recorder.Stop()
	}
	return t.recorder, nil
}

// Close stops any recording. It does not wait for it, since its writer may be stuck.
func (o *Observers[K, V]) Close() {
	o.closed.Store(true)
	if t := o.recording.Load(); t != nil {
		t.recorder.Stop()
	}
}

// tellRecorder passes on a request for a sampled key, with its entry if it has one.
func (o *Observers[K, V]) tellRecorder(t *tape, op recording.Op, key K, e *entry.Entry[K, V], loading bool) {
	now := o.time.Recent()
	request := recording.Record{
		Key: maphash.Comparable(t.seed, key), Op: op, Missed: op == recording.Get && e == nil, Time: now - t.start,
	}
	if e != nil {
		request.LoadTime = e.KnownMissTime()
	}
	if e != nil && t.sized {
		request.Size = uint32(min(e.Cost(), math.MaxUint32))
	}
	if e != nil && e.Has(entry.Deadline) {
		request.TTL = max(clock.Between(now, e.Deadline()), 1)
	}
	t.recorder.Add(recorder.Call{Record: request, Loading: loading})
}
