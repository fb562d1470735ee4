package command

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

// glanceRequests is how much of each file is read beforehand under --keep-going, where damage that shows
// later costs no other trace its results.
const glanceRequests = 1 << 14

// job is one trace to replay.
type job struct {
	open opener
	path string // only in a batch
	key  string // in the journal

	report *simulator.Report
	err    error
}

// runBatch replays each file as a trace of its own.
func (s *simulation) runBatch(cmd *cobra.Command, paths []string) (err error) {
	if paths, err = expandFolders(cmd, paths); err != nil {
		return err
	}
	s.brief = len(paths) > maxDetailed && !s.timeline
	if s.journal, err = openJournal(s.output.path, s.settings()); err != nil {
		return err
	}
	if s.resume && s.journal == nil {
		return usagef("--resume needs --save with the file that the interrupted batch was to write")
	}
	defer func() {
		if s.journal.close(err == nil) {
			say(cmd.ErrOrStderr(), "the finished traces are kept in "+s.journal.path+"; add --resume to run only the others")
		}
	}()

	var f findings
	err = s.output.publish(cmd, paths, func() (*report.Document, error) {
		jobs := s.batchJobs(cmd, paths)
		if err := s.checkAll(cmd, jobs); err != nil {
			return nil, err
		}
		if err := s.replayAll(cmd, jobs); err != nil {
			return nil, err
		}
		nameApart(jobs)
		if f = s.findings(jobs); len(f.reports) == 0 {
			return nil, errors.New("no trace could be replayed")
		}
		return s.document(f), nil
	})
	if err == nil && len(f.failures) > 0 {
		err = fmt.Errorf("%d of %d traces failed, and the results are those of the others", len(f.failures), len(paths))
	}
	return err
}

// settings holds all that a trace's report depends on, but for the trace and the program.
func (s *simulation) settings() []byte {
	o := s.options
	o.Policies, o.Progress, o.Workers, o.MaxMemory = nil, nil, 0, 0
	reading, _ := json.Marshal(s.reading) // it holds only text and numbers
	return fmt.Appendf(reading, "%v %q %q %v %v %v", o, s.policies, s.baseline, s.target, s.brief, s.unitChosen)
}

func (s *simulation) batchJobs(cmd *cobra.Command, paths []string) []job {
	jobs, finished := make([]job, len(paths)), 0
	for i, path := range paths {
		jobs[i] = job{open: files([]string{path}, s.reading), path: path, key: s.journal.keyOf(path)}
		if r := s.journal.find(jobs[i].key); r != nil {
			if finished++; s.resume {
				jobs[i].report = r
			}
		}
	}
	switch {
	case s.resume && finished == 0:
		say(cmd.ErrOrStderr(), "nothing to resume: no trace was finished with these settings, files and program")
	case s.resume:
		say(cmd.ErrOrStderr(), fmt.Sprintf("resuming: %d of %d traces are finished", finished, len(paths)))
	case finished > 0:
		say(cmd.ErrOrStderr(), fmt.Sprintf("starting over, though --resume would keep %d of %d traces", finished, len(paths)))
	}
	return jobs
}

// checkAll names every file that is missing, broken, or unfit for the settings.
func (s *simulation) checkAll(cmd *cobra.Command, jobs []job) error {
	if len(jobs) == 1 {
		return nil
	}
	bar := newProgress(cmd.ErrOrStderr())
	defer bar.clear()
	broken := 0
	for i, verdict := range s.startChecks(cmd.Context(), jobs) {
		bar.update("checking", int64(i), int64(len(jobs)))
		select {
		case jobs[i].err = <-verdict:
		case <-cmd.Context().Done():
		}
		if cmd.Context().Err() != nil {
			return cmd.Context().Err()
		}
		if jobs[i].err != nil {
			broken++
			bar.clear()
			say(cmd.ErrOrStderr(), jobs[i].err.Error())
		}
	}
	if broken > 0 && !s.keepGoing {
		return fmt.Errorf("%d of %d traces cannot be replayed, so none was; --keep-going runs the others", broken, len(jobs))
	}
	return nil
}

// startChecks checks the files side by side, and returns where each verdict will arrive.
func (s *simulation) startChecks(ctx context.Context, jobs []job) []chan error {
	verdicts, queue := make([]chan error, len(jobs)), make(chan int, len(jobs))
	for i, j := range jobs {
		if verdicts[i] = make(chan error, 1); j.report != nil || isStream(j.path) {
			verdicts[i] <- nil
		} else {
			queue <- i
		}
	}
	close(queue)
	for range min(cmp.Or(s.options.Workers, runtime.GOMAXPROCS(0)), len(queue)) {
		go func() {
			for i := range queue {
				verdicts[i] <- s.check(ctx, jobs[i].open)
			}
		}()
	}
	return verdicts
}

func (s *simulation) check(ctx context.Context, open opener) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	reader, err := open()
	if err != nil {
		return err
	}
	defer reader.Close()
	if err := s.optionsFor(reader.Info()).Check(reader.Info()); err != nil {
		return err
	}
	batch := make([]traces.Request, 1<<10)
	warmUp := warmUpCheck{count: s.options.WarmUp, length: s.options.WarmUpTime}
	for read := 0; ctx.Err() == nil && (read < glanceRequests || !s.keepGoing); {
		n, err := reader.Read(batch)
		warmUp.see(batch[:n])
		if errors.Is(err, io.EOF) {
			return warmUp.verdict(reader.Info().Name)
		} else if err != nil {
			return withFlagNames(err)
		}
		read += n
	}
	return nil
}

// warmUpCheck looks for a read that comes after the warm-up, without which a replay fails.
type warmUpCheck struct {
	count  int64
	length time.Duration

	reads          int64
	start, now     time.Duration
	started, found bool
}

func (w *warmUpCheck) see(requests []traces.Request) {
	if !w.started && len(requests) > 0 {
		w.start, w.now, w.started = requests[0].Time, requests[0].Time, true
	}
	for i := 0; !w.found && i < len(requests); i++ {
		r := &requests[i]
		if w.now = max(w.now, r.Time); r.Op == traces.Get && !r.Uncounted {
			w.reads++
			w.found = w.reads > w.count && w.now-w.start >= w.length
		}
	}
}

func (w *warmUpCheck) verdict(name string) error {
	switch {
	case w.found:
		return nil
	case w.reads == 0:
		return fmt.Errorf("%s: the trace has no reads, and so no hit ratio", name)
	case w.length > 0:
		return fmt.Errorf("%s: the warm-up of %v takes all of the trace's reads; it lasts %v", name, w.length, w.now-w.start)
	default:
		return fmt.Errorf("%s: the warm-up takes all of the trace's %d reads", name, w.reads)
	}
}

// replayAll does the jobs that are neither finished nor known to be broken.
func (s *simulation) replayAll(cmd *cobra.Command, jobs []job) error {
	bar := newProgress(cmd.ErrOrStderr())
	defer bar.clear()
	for i := range jobs {
		j := &jobs[i]
		s.options.Progress = bar.update
		if len(jobs) > 1 {
			s.options.Progress = func(stage string, done, total int64) {
				bar.update(fmt.Sprintf("trace %d of %d: %s", i+1, len(jobs), stage), done, total)
			}
		}
		if j.report == nil && j.err == nil {
			if err := s.do(cmd, j, bar); err != nil {
				return err
			}
		}
		if j.report != nil {
			warn(cmd, j.report.Warnings)
		}
	}
	return nil
}

// do returns an error if the run must stop.
func (s *simulation) do(cmd *cobra.Command, j *job, bar *progress) error {
	j.report, j.err = s.replay(cmd, j.open)
	bar.clear()
	switch {
	case j.err == nil:
		for i := 0; s.brief && i < len(j.report.Results); i++ {
			j.report.Results[i].Timeline = nil
		}
		return s.journal.add(j.key, j.report)
	case !s.keepGoing || cmd.Context().Err() != nil:
		return j.err
	}
	say(cmd.ErrOrStderr(), j.err.Error())
	return nil
}

// nameApart gives a trace its whole path for a name, where another's file has the same name.
func nameApart(jobs []job) {
	jobs = slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return j.report == nil })
	uses := map[string]int{}
	for _, j := range jobs {
		uses[j.report.Trace.Name]++
	}
	for _, j := range jobs {
		if trace := &j.report.Trace; uses[trace.Name] > 1 {
			trace.Name = j.path
		}
	}
}
