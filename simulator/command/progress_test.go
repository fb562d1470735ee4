package command

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// terminal is one line of a screen, which a carriage return writes over.
type terminal struct {
	line   []rune
	cursor int
}

func (t *terminal) Write(p []byte) (int, error) {
	for _, r := range string(p) {
		if r == '\r' {
			t.cursor = 0
			continue
		}
		if t.cursor == len(t.line) {
			t.line = append(t.line, r)
		}
		t.line[t.cursor] = r
		t.cursor++
	}
	return len(p), nil
}

func (t *terminal) shows() string { return strings.TrimSpace(string(t.line)) }

func TestTheBarFollowsEachStageAndLeavesNoMark(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen terminal
		bar := &progress{out: &screen, since: time.Now().Add(quietFor)}
		after := func(d time.Duration, stage string, done, total int64) string {
			time.Sleep(d)
			bar.update(stage, done, total)
			return screen.shows()
		}
		assert.Empty(t, after(quietFor/2, "reading", 1, 100), "a quick run has no bar")
		assert.Regexp(t, `^reading +25%`, after(quietFor, "reading", 25, 100))
		assert.Regexp(t, `^reading +50%`, after(time.Second, "reading", 50, 100))
		assert.Regexp(t, `^replaying +10%`, after(time.Second, "replaying", 1, 10))
		assert.Regexp(t, `^. piping[^%]*$`, after(time.Second, "piping", 500, 0), "a spinner, as the total is unknown")

		bar.clear()
		time.Sleep(time.Minute)
		assert.Empty(t, screen.shows())
		assert.Zero(t, screen.cursor)
	})
}

func TestAFileGetsNoBar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, err := os.Create(filepath.Join(t.TempDir(), "log"))
		require.NoError(t, err)
		defer log.Close()
		bar := newProgress(log)
		time.Sleep(time.Minute)
		bar.update("reading", 1, 2)
		bar.clear()
		written, err := os.ReadFile(log.Name())
		require.NoError(t, err)
		assert.Empty(t, written)
	})
}
