package traces

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// Reader streams the requests of a trace. Only Progress may be called while another method runs.
type Reader struct {
	info    Info
	options Options

	current *source
	pending []string // paths of the files that follow
	err     error

	// A file whose clock starts before the previous file's ended is moved up to follow it.
	lastTime, shift time.Duration
	misordered      bool

	warnings []string
	// understood has an entry for each of the layouts.
	understood, layouts []string
	requests            int64
	done                atomic.Int64
	total               int64
}

// maxJoinedNames keeps a week of hourly logs from filling every row of a report with its name.
const maxJoinedNames = 3

// Open reads the files, in order, as one trace. The path "-" is standard input.
func Open(paths []string, options Options) (*Reader, error) {
	if len(paths) == 0 {
		return nil, errors.New("no trace file was named")
	}
	if i := slices.Index(paths, "-"); i >= 0 && slices.Contains(paths[i+1:], "-") {
		return nil, errors.New(`standard input ("-") can be read only once`)
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options, pending: slices.Clone(paths[1:]), total: totalSize(paths)}
	var err error
	if r.current, err = openFile(paths[0], options, &r.done); err != nil {
		return nil, err
	}
	r.info = r.current.info
	r.note(r.current)
	for _, path := range r.pending {
		if err := r.preview(path); err != nil {
			r.Close()
			return nil, err
		}
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = filepath.Base(displayName(path))
	}
	if len(names) > maxJoinedNames {
		names = []string{names[0], fmt.Sprint(len(names)-1, " more")}
	}
	r.info.Name = strings.Join(names, "+")
	return r, nil
}

// NewReader reads a trace from a stream, which it does not close. The name appears in errors, and
// its extension can settle the format.
func NewReader(stream io.Reader, name string, options Options) (*Reader, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options}
	var err error
	if r.current, err = openStream(stream, name, options, &r.done); err != nil {
		return nil, err
	}
	r.info = r.current.info
	r.note(r.current)
	return r, nil
}

// Read fills the start of batch and returns the number of requests. It returns either some requests
// or an error, never both, and [io.EOF] at the end. Any other error names the file and the position
// in it. A few thousand requests make a good batch.
func (r *Reader) Read(batch []Request) (int, error) {
	for r.err == nil && len(batch) > 0 {
		n, err := r.current.decode(batch)
		r.alignClock(batch[:n])
		r.current.requests += int64(n)
		if errors.Is(err, io.EOF) {
			err = r.nextFile()
		}
		r.err = err
		if n > 0 {
			return n, nil
		}
	}
	return 0, r.err
}

// Info describes the trace. It is complete before the first Read.
func (r *Reader) Info() Info { return r.info }

// Progress returns how much has been read and how much there is: bytes as stored, or the requests
// of a generated trace. The total is zero where it is unknown, as for a pipe.
func (r *Reader) Progress() (done, total int64) { return r.done.Load(), r.total }

// Warnings returns what the user should know of the requests read so far, such as a line that was
// taken for a title, or records that a recorder dropped.
func (r *Reader) Warnings() []string { return slices.Concat(r.warnings, r.current.allWarnings()) }

// Understood says how the files are read: the format, the key with an example, the operation and the units.
// It has a paragraph for each file that differs from those before, and none for a format with a fixed layout.
func (r *Reader) Understood() []string { return slices.Clone(r.understood) }

func (r *Reader) note(s *source) {
	if layout := s.layout(); s.understood() != "" && !slices.Contains(r.layouts, layout) {
		r.understood, r.layouts = append(r.understood, s.understood()), append(r.layouts, layout)
	}
}

// Close releases the open file, if there is one.
func (r *Reader) Close() error {
	r.err = fmt.Errorf("%s: %w", r.info.Name, os.ErrClosed)
	return r.current.close()
}

// preview checks a later file now, so that a long replay does not fail at its last file.
func (r *Reader) preview(path string) error {
	stat, err := os.Stat(path)
	if path == "-" || err == nil && !stat.Mode().IsRegular() && !stat.IsDir() {
		r.info.Live = LiveCache{}
		return nil // a pipe cannot be read twice
	}
	s, err := openFile(path, r.options, new(atomic.Int64))
	if err != nil {
		return err
	}
	r.note(s)
	r.info.Writes = r.info.Writes || s.info.Writes
	r.info.TTLs = r.info.TTLs || s.info.TTLs
	r.info.LoadTimes = r.info.LoadTimes || s.info.LoadTimes
	if s.info.Live.Entries = r.info.Live.Entries; s.info.Live != r.info.Live {
		r.info.Live = LiveCache{}
	}
	return cmp.Or(r.checkFits(s.info), s.close())
}

func (r *Reader) checkFits(next Info) error {
	var difference string
	switch {
	case next.Sizes != r.info.Sizes:
		difference = "only one of them has sizes"
	case next.Times != r.info.Times:
		difference = "only one of them has times"
	case next.Writes && !r.info.Writes, next.TTLs && !r.info.TTLs:
		difference = "it has writes or TTLs that the first lacks"
	case next.SampleRate != r.info.SampleRate:
		difference = fmt.Sprintf("they were sampled at rates %g and %g", r.info.SampleRate, next.SampleRate)
	default:
		return nil
	}
	return fmt.Errorf("%s: cannot form one trace with the first file: %s", next.Name, difference)
}

func (r *Reader) nextFile() error {
	// A filter may leave nothing of one file among several.
	r.requests += r.current.requests
	if skips := r.current.skips.report(); r.current.requests == 0 && (skips == nil || r.requests == 0 && len(r.pending) == 0) {
		return fmt.Errorf("%s: %s", r.current.name, strings.Join(slices.Insert(skips, 0, "the file ends before its first request"), "; "))
	}
	if len(r.pending) == 0 {
		return io.EOF
	}
	if err := r.current.close(); err != nil {
		return err
	}
	next, err := openFile(r.pending[0], r.options, &r.done)
	if err != nil {
		return err
	}
	r.warnings = r.Warnings()
	r.current, r.pending = next, r.pending[1:]
	return r.checkFits(next.info)
}

func (r *Reader) alignClock(batch []Request) {
	if len(batch) == 0 {
		return
	}
	if r.current.requests == 0 {
		r.checkOrder(batch[0].Time)
		r.shift = max(0, r.lastTime-batch[0].Time)
	}
	if r.shift > 0 {
		for i := range batch {
			batch[i].Time = min(batch[i].Time, maxDuration-r.shift) + r.shift
		}
	}
	r.lastTime = batch[len(batch)-1].Time
}

// checkOrder warns once if a log starts well before the previous one ended, as in the order that a shell
// gives access.log*. The lines around a rotation may overlap a little.
func (r *Reader) checkOrder(start time.Duration) {
	const overlap = time.Minute
	if early := r.lastTime - r.shift - start; early > overlap && r.requests > 0 && r.current.isLogged && !r.misordered {
		r.misordered = true
		r.current.warnf("it starts %v before the previous file ends, but is replayed after it; "+
			"name the oldest log first, and merge the logs of several servers by time", early.Round(time.Second))
	}
}

// totalSize returns the files' size in bytes, or zero if any is not a regular file.
func totalSize(paths []string) int64 {
	var total int64
	for _, path := range paths {
		stat, err := os.Stat(path)
		if path == "-" {
			stat, err = os.Stdin.Stat()
		}
		if err != nil || !stat.Mode().IsRegular() {
			return 0
		}
		total += stat.Size()
	}
	return total
}
