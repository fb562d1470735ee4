package command

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// quietFor spares a quick run a bar that only flickers.
const quietFor = 300 * time.Millisecond

// progress draws a bar for each stage of a run, if it has a terminal to draw on.
type progress struct {
	out   io.Writer // nil to draw nothing
	since time.Time
	stage string
	bar   *progressbar.ProgressBar
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func newProgress(stderr io.Writer) *progress {
	if !isTerminal(stderr) {
		return &progress{}
	}
	return &progress{out: stderr, since: time.Now().Add(quietFor)}
}

// update takes a total of zero to be unknown.
func (p *progress) update(stage string, done, total int64) {
	if p.out == nil || time.Now().Before(p.since) {
		return
	}
	if p.bar == nil || stage != p.stage {
		p.clear()
		if total == 0 {
			total = -1 // a spinner
		}
		p.stage, p.bar = stage, progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.out),
			progressbar.OptionSetDescription(stage),
			progressbar.OptionSetWidth(30),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetSpinnerChangeInterval(0), // or it would draw from a goroutine of its own
			progressbar.OptionClearOnFinish(),
		)
	}
	_ = p.bar.Set64(done) // a bar that fails to draw is no reason to stop
}

// clear erases the bar, to make way for other output.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
