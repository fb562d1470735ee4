package traces

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Writer stores requests in one of [WritableFormats]. The formats winnow, csv and jsonl keep all that
// a replay needs of a request. What another cannot carry is left out and listed by [Writer.Lost],
// and a value that it cannot hold is an error. Only winnow keeps what a recorded cache itself did.
type Writer struct {
	format  format
	kept    Info
	out     *bufio.Writer
	encoder encoder
	count   int64
	lost    struct{ sizes, times, fractions, ops, marks, ttls, loadTimes, sampleRate bool }
	err     error
	closed  bool
}

type encoder struct {
	encode func(Request) error
	// finish writes what was held back, and releases what was held. It may be nil.
	finish func() error
}

// NewWriter returns a Writer for a trace that carries what info says, such as a [Reader.Info].
// The Writer must be closed.
func NewWriter(w io.Writer, format string, info Info) (*Writer, error) {
	f, err := formatNamed(format)
	if err != nil || f.newEncoder == nil {
		return nil, fmt.Errorf("cannot write the format %q; choose from %s", format, strings.Join(WritableFormats(), ", "))
	}
	writer := &Writer{format: f, out: bufio.NewWriterSize(w, headSize), kept: Info{
		Sizes:      info.Sizes && f.carries.Sizes,
		Times:      info.Times && f.carries.Times,
		Writes:     info.Writes && f.carries.Writes,
		TTLs:       info.TTLs && f.carries.TTLs,
		LoadTimes:  info.LoadTimes && f.carries.LoadTimes,
		SampleRate: cmp.Or(info.SampleRate, 1),
	}}
	if f.name == "winnow" {
		writer.kept.Live = info.Live
	} else {
		writer.lost.sampleRate = writer.kept.SampleRate != 1
	}
	if writer.encoder, err = f.newEncoder(writer.out, writer.kept); err != nil {
		return nil, err
	}
	return writer, nil
}

// Write adds requests to the trace. After an error, every later call returns it too.
func (w *Writer) Write(batch []Request) error {
	if w.closed {
		return errors.New("the trace is already closed")
	}
	for i := 0; i < len(batch) && w.err == nil; i++ {
		w.count++
		if err := w.write(batch[i]); err != nil {
			w.err = fmt.Errorf("writing request %d as %s: %w", w.count, w.format.name, err)
		}
	}
	return w.err
}

func (w *Writer) write(r Request) error {
	switch {
	case r.Op > Delete:
		return fmt.Errorf("%v is not an operation", r.Op)
	case r.TTL < 0:
		return fmt.Errorf("the TTL %v is negative", r.TTL)
	case r.LoadTime < 0:
		return fmt.Errorf("the load time %v is negative", r.LoadTime)
	}
	kept, lost := w.kept.keep(r), &w.lost
	lost.sizes = lost.sizes || kept.Size != r.Size
	lost.times = lost.times || kept.Time != r.Time
	lost.fractions = lost.fractions || w.format.wholeSeconds && kept.Time%time.Second != 0
	lost.ops = lost.ops || kept.Op != r.Op
	lost.marks = lost.marks || kept.NoFill != r.NoFill || kept.Uncounted != r.Uncounted
	lost.ttls = lost.ttls || kept.TTL != r.TTL
	lost.loadTimes = lost.loadTimes || kept.LoadTime != r.LoadTime
	return w.encoder.encode(kept)
}

// Lost lists what the requests so far held and the trace does not carry, such as "sizes".
func (w *Writer) Lost() []string {
	var names []string
	add := func(lost bool, name string) {
		if lost {
			names = append(names, name)
		}
	}
	add(w.lost.sizes, "sizes")
	add(w.lost.times, "times")
	add(w.lost.fractions, "fractions of a second")
	add(w.lost.ops, "operations (sets and deletes become gets)")
	add(w.lost.marks, "which reads are not filled or not counted")
	add(w.lost.ttls, "TTLs")
	add(w.lost.loadTimes, "load times")
	add(w.lost.sampleRate, "the sample rate")
	return names
}

// Close completes the trace. It does not close the underlying writer.
func (w *Writer) Close() error {
	if !w.closed && w.encoder.finish != nil {
		w.err = cmp.Or(w.err, w.encoder.finish())
	}
	w.closed = true
	if w.err == nil {
		w.err = w.out.Flush()
	}
	return w.err
}
