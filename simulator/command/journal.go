package command

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/winnow/winnow/simulator"
)

// journalMagic is the first line, so that a file of the user's is never taken for a journal.
const journalMagic = "winnow: the finished traces of a batch, for --resume\n"

// journal keeps the report on each trace of a batch as it is finished, a line of JSON to each. A line
// is used again only by the same program, with the same settings, on a file that has not changed, so
// the format has no versions. A nil journal keeps nothing.
type journal struct {
	path     string
	settings string
	earlier  map[string]*simulator.Report
	file     *os.File // nil until the first report
}

type journalLine struct {
	Key    string
	Report *simulator.Report
}

// openJournal reads what is kept beside the file that a batch is saved to. There is no journal for a
// device or a pipe.
func openJournal(savedTo string, settings []byte) (*journal, error) {
	if info, err := os.Stat(savedTo); savedTo == "" || savedTo == "-" || err == nil && !info.Mode().IsRegular() {
		return nil, nil
	}
	j := &journal{
		path: savedTo + ".resume", settings: fmt.Sprintf("%x %x", programHash(), xxhash.Sum64(settings)),
		earlier: map[string]*simulator.Report{},
	}
	file, err := os.Open(j.path)
	if errors.Is(err, fs.ErrNotExist) {
		return j, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	lines := bufio.NewReader(file)
	if start, _ := lines.Peek(len(journalMagic)); !bytes.HasPrefix([]byte(journalMagic), start) {
		return nil, fmt.Errorf("%s is in the way: a batch keeps its finished traces under that name", j.path)
	}
	for {
		text, err := lines.ReadBytes('\n')
		// A line that a crash cut short does not parse, and its trace runs again.
		if line := (journalLine{}); json.Unmarshal(text, &line) == nil && line.Report != nil && len(line.Report.Results) > 0 {
			j.earlier[line.Key] = line.Report
		}
		if errors.Is(err, io.EOF) {
			return j, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// programHash changes with the code of any policy. It is zero if the program cannot be read.
func programHash() uint64 {
	path, _ := os.Executable() // without it, Open fails
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer file.Close()
	hash := xxhash.New()
	_, _ = io.Copy(hash, file) // a short read only means that nothing matches
	return hash.Sum64()
}

// keyOf stands for a trace as it is now. It is empty for one that cannot be read twice.
func (j *journal) keyOf(path string) string {
	if j == nil || isStream(path) {
		return ""
	}
	info, statErr := os.Stat(path)
	absolute, err := filepath.Abs(path)
	if statErr != nil || err != nil {
		return ""
	}
	return fmt.Sprintf("%s %q %d %d", j.settings, absolute, info.Size(), info.ModTime().UnixNano())
}

// find returns nil if the trace has not been finished.
func (j *journal) find(key string) *simulator.Report {
	if key == "" {
		return nil
	}
	return j.earlier[key]
}

func (j *journal) add(key string, r *simulator.Report) (err error) {
	if key == "" {
		return nil
	}
	line, err := json.Marshal(journalLine{key, r})
	if err == nil && j.file == nil {
		if j.file, err = os.OpenFile(j.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err == nil {
			_, err = j.file.WriteString(journalMagic) // it also ends a line that was cut
		}
	}
	if err == nil {
		_, err = j.file.Write(append(line, '\n'))
	}
	if err != nil {
		return fmt.Errorf("keeping a finished trace for --resume: %w", err)
	}
	return nil
}

// close removes the journal of a batch that is complete, and reports whether one is left.
func (j *journal) close(complete bool) (left bool) {
	if j == nil {
		return false
	}
	if j.file != nil {
		_ = j.file.Close() // every write was checked
	}
	if complete {
		_ = os.Remove(j.path) // there may be none, and one that stays does no harm
	}
	return !complete && (j.file != nil || len(j.earlier) > 0)
}
