// Package recorder writes a live cache's requests in the format of package
// recording.
//
// A request only goes into a ring, and is dropped if that is full. One goroutine
// does the rest, so a slow writer never reaches the cache's callers.
package recorder

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/observe/recording"
	"github.com/winnow/winnow/internal/observe/ring"
)

const (
	ringSize = 1 << 17
	// nudgeAt leaves the goroutine most of the ring's length to wake up in.
	nudgeAt       = 1 << 11
	flushInterval = time.Second
)

var errFull = errors.New("the recording has reached its size")

// Config describes a recording.
type Config struct {
	recording.Header
	MaxBytes int64
	// DefaultTTL stands in for the lifetime of an entry that was not seen written.
	DefaultTTL time.Duration
	// Limit, if set, returns the cache's limit as it is now.
	Limit func() int64
	// Finish is called once when the recording ends, before Done is closed.
	Finish func() error
}

// Call is a request as the cache saw it. The TTL of a hit is what is left of it.
type Call struct {
	recording.Record
	// Loading marks a read by a call that loads what it misses.
	Loading bool
}

// Progress is how far a recording has come.
type Progress struct {
	Requests, Dropped uint64
	Bytes             int64
}

// Recorder is a recording under way. It is safe for concurrent use.
type Recorder struct {
	config  Config
	highest uint32 // the highest hash in the sample
	waiting *ring.Ring[Call]
	nudge   chan struct{}
	stop    chan struct{}
	halt    func()
	done    chan struct{}
	err     error // set before done is closed

	requests, dropped atomic.Uint64
	bytes             atomic.Int64
}

// Start begins to write to w, on a goroutine of its own.
func Start(w io.Writer, config Config) *Recorder {
	r := &Recorder{
		config: config, highest: uint32(uint64(max(config.SampleRate*(1<<32), 1)) - 1),
		waiting: ring.New[Call](ringSize),
		nudge:   make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
	r.halt = sync.OnceFunc(func() { close(r.stop) })
	go func() {
		defer close(r.done)
		r.err = errors.Join(r.run(counted{w, &r.bytes}), config.Finish())
	}()
	return r
}

// Highest returns the highest hash in the sample.
func (r *Recorder) Highest() uint32 { return r.highest }

// Samples reports whether the key with this well-mixed hash is recorded.
func (r *Recorder) Samples(hash uint32) bool { return hash <= r.highest }

// Add takes a call without waiting.
func (r *Recorder) Add(call Call) {
	waiting, ok := r.waiting.Push(call)
	if !ok {
		r.dropped.Add(1)
	} else if waiting%nudgeAt == 0 {
		select {
		case r.nudge <- struct{}{}:
		default:
		}
	}
}

// Stop tells the recording to end, and does not wait for that.
func (r *Recorder) Stop() { r.halt() }

// Done is closed when the recording has ended.
func (r *Recorder) Done() <-chan struct{} { return r.done }

// Wait returns, once the recording has ended, the failure that ended it, if any.
func (r *Recorder) Wait() error {
	<-r.done
	return r.err
}

// Progress returns the counts so far.
func (r *Recorder) Progress() Progress {
	return Progress{r.requests.Load(), r.dropped.Load(), r.bytes.Load()}
}

func (r *Recorder) run(w io.Writer) error {
	encoder, err := recording.NewEncoder(w, r.config.Header)
	if err != nil {
		return err
	}
	out := output{encoder: encoder, maxBytes: r.config.MaxBytes, cipher: newCipher(), limit: r.config.Cache.Limit}
	held := newBacklog(r.config, out.write)
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()
	for stopped := false; !stopped && out.err == nil; {
		ticked := false
		select {
		case <-r.nudge:
		case <-ticker.C:
			ticked = true
		case <-r.stop:
			stopped = true
		}
		r.waiting.Drain(held.add)
		out.noteDropped(r.dropped.Load())
		if r.config.Limit != nil {
			out.noteLimit(r.config.Limit())
		}
		if stopped {
			held.releaseAll()
		} else if ticked {
			held.releaseOld()
			out.flush()
		}
		r.requests.Store(out.requests)
	}
	if out.err != nil && !errors.Is(out.err, errFull) {
		return out.err
	}
	return encoder.Close()
}

// output is the last step, which does nothing once it has failed or is full.
type output struct {
	encoder           *recording.Encoder
	maxBytes, limit   int64
	cipher            cipher.Block
	block             [aes.BlockSize]byte
	requests, dropped uint64
	err               error
}

// newCipher makes a key that is never stored. The cache's own hash is seeded too,
// but is not built to withstand someone who has many of its outputs.
func newCipher() cipher.Block {
	var secret [16]byte
	_, _ = rand.Read(secret[:])          // never fails
	block, _ := aes.NewCipher(secret[:]) // the length is valid
	return block
}

func (o *output) takesMore() bool {
	if o.err == nil && !o.encoder.Fits(o.maxBytes) {
		o.err = errFull
	}
	return o.err == nil
}

func (o *output) write(request recording.Record) {
	if !o.takesMore() {
		return
	}
	clear(o.block[:])
	binary.LittleEndian.PutUint64(o.block[:], request.Key)
	o.cipher.Encrypt(o.block[:], o.block[:])
	request.Key = binary.LittleEndian.Uint64(o.block[:])
	o.err = o.encoder.Append(request)
	o.requests++
}

func (o *output) noteLimit(limit int64) {
	if limit != o.limit && o.takesMore() {
		o.limit, o.err = limit, o.encoder.Append(recording.Record{Op: recording.Resize, Key: uint64(limit)})
	}
}

func (o *output) noteDropped(total uint64) {
	o.encoder.Drop(total - o.dropped)
	o.dropped = total
}

func (o *output) flush() {
	if o.err == nil {
		o.err = o.encoder.Flush()
	}
}

type counted struct {
	w     io.Writer
	bytes *atomic.Int64
}

func (c counted) Write(b []byte) (int, error) {
	n, err := c.w.Write(b)
	c.bytes.Add(int64(n))
	if err == nil && n < len(b) {
		err = io.ErrShortWrite
	}
	return n, err
}
