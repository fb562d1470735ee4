package traces

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
)

// Writer stores requests in one of [WritableFormats].
type Writer struct {
	out  *bufio.Writer
	lost bool
}

// WritableFormats returns the names of the formats that can be written.
func WritableFormats() []string { return []string{"keys"} }

// NewWriter returns a Writer for a trace that carries what info says, such as a [Reader.Info].
func NewWriter(w io.Writer, format string, _ Info) (*Writer, error) {
	if format != "keys" {
		return nil, fmt.Errorf("cannot write the format %q", format)
	}
	return &Writer{out: bufio.NewWriter(w)}, nil
}

// Write adds requests to the trace.
func (w *Writer) Write(batch []Request) error {
	for _, r := range batch {
		w.lost = w.lost || r != Request{Key: r.Key}
		if _, err := w.out.Write(append(strconv.AppendUint(w.out.AvailableBuffer(), r.Key, 10), '\n')); err != nil {
			return err
		}
	}
	return nil
}

// Lost lists what the requests so far held and the format could not carry, such as "sizes".
func (w *Writer) Lost() []string {
	if w.lost {
		return []string{"all but the keys"}
	}
	return nil
}

// Close completes the trace. It does not close the underlying writer.
func (w *Writer) Close() error { return w.out.Flush() }
