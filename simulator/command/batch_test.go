package command_test

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/command"
)

// inFolder moves the test to a directory with these files in its folder "all".
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	inDir(t, nil)
	for name, content := range files {
		path := filepath.Join("all", name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	}
}

// counting is LRU, with a call for each cache that is made.
func counting(made func()) simulator.Definition {
	return simulator.Definition{Name: "counting", New: func(c *simulator.Cache) simulator.Policy {
		made()
		return simulator.LRU().New(c)
	}}
}

const (
	// With two entries, LRU misses 4 of these and FIFO 5. On the second they miss 4 and 3.
	favorsLRU  = "1\n2\n1\n3\n1\n4\n"
	favorsFIFO = "1\n2\n1\n3\n2\n"
)

func TestAFolderRunsWithEach(t *testing.T) {
	inFolder(t, map[string]string{"b.txt": favorsFIFO, "a.txt": favorsLRU, "old/a.txt": favorsLRU, "README.md": "Traces", ".git/HEAD": "x"})
	const line = "simulate all --each --policy lru --size 1%,2.0%"
	a, old := filepath.Join("all", "a.txt"), filepath.Join("all", "old", "a.txt")
	assert.Equal(t, []string{a, a, "b.txt", "b.txt", old, old}, column(t, line, "trace"))
	assert.Equal(t, strings.Fields("1% 2.0% 1% 2.0% 1% 2.0%"), column(t, line, "asked_size"), "though both come to one entry")
	assert.Contains(t, try(t, line).stderr, "not taken for traces: README.md")
	assert.Contains(t, try(t, "simulate all").stderr, "--each runs every trace in it")
}

func TestLinksToFoldersAreFollowedOnce(t *testing.T) {
	inFolder(t, map[string]string{"in/a.txt": favorsLRU, "out/b.txt": favorsFIFO, "beside.txt": favorsLRU})
	for link, target := range map[string]string{"in/more": "../out", "in/same": "../out", "in/up": "..", "out/back": "../in"} {
		if err := os.Symlink(filepath.FromSlash(target), filepath.Join("all", link)); err != nil {
			t.Skip(err)
		}
	}
	const line = "simulate all/in --each --policy lru --size 2"
	assert.Equal(t, []string{"a.txt", "b.txt"}, column(t, line, "trace"))
	assert.Contains(t, try(t, line).stderr, "not taken for traces: "+filepath.Join("more", "back")+", same, up")
}

func TestTheSummaryOfABatch(t *testing.T) {
	inFolder(t, map[string]string{"a.txt": favorsLRU, "b.txt": favorsFIFO})
	const line = "simulate all --each --policy lru --baseline fifo --size 2"
	assert.Equal(t, []string{"0.2", "0", "-0.333333333", "0"}, column(t, line, "miss_reduction"))
	assert.Contains(t, winnow(t, line), `Reduction in misses against fifo at 2 entries, %
policy  traces  mean    p10    p25   p50  p75   p90
lru          2  -6.7  -28.0  -20.0  -6.7  6.7  14.7
`)
	var got struct{ Summary []json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(winnow(t, line+" --output json")), &got))
	assert.Contains(t, string(got.Summary[0]), `{"asked_size": "2", "policy": "lru", "baseline": "fifo", "traces": 2, "mean": -0.066666667, "p10": -0.28,`)
	assert.Contains(t, winnow(t, line+" --output html"), `class="boxes"`)
	assert.Contains(t, winnow(t, "simulate all --each --policy fifo,lru"), "against lru over each trace's sizes")
}

func TestAllFilesAreCheckedFirst(t *testing.T) {
	inFolder(t, map[string]string{"a.csv": sample, "b.csv": sample + "9,d,big\n", "c.txt": favorsLRU, "d.csv": ""})
	got := try(t, "simulate all --each --policy counting --size 1kB", counting(func() { t.Error("a replay began") }))
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `(?s)b.csv:10: .*c.txt: the trace has no object sizes.*d.csv.*3 of 4 traces.*--keep-going`, got.stderr)
	assert.Empty(t, got.stdout)
}

func TestDamageAtTheEndOfAFileIsFoundBeforeAnyReplay(t *testing.T) {
	long := "key,size\n" + strings.Repeat("1,1\n", 100_000)
	inFolder(t, map[string]string{"a.csv": long, "b.csv": long + "1,big\n", "c.csv": ""})
	got := try(t, "simulate all --each --policy counting --size 3", counting(func() { t.Error("a replay began") }))
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `(?s)b.csv:100002: .*c.csv.*2 of 3 traces`, got.stderr)
}

func TestTheWarmUpIsCheckedBeforeAnyReplay(t *testing.T) {
	inFolder(t, map[string]string{"a.csv": sample + "9,a,10\n", "b.csv": sample, "c.csv": "time,op,key\n1,set,a\n"})
	for _, warmUp := range []string{"8", "8s"} {
		got := try(t, "simulate all --each --policy counting --size 3 --warmup "+warmUp, counting(func() { t.Error("a replay began") }))
		assert.Equal(t, 1, got.code)
		assert.Regexp(t, `(?s)b.csv: the warm-up.*c.csv: the trace has no reads.*2 of 3 traces`, got.stderr)
		assert.Contains(t, try(t, "simulate all/b.csv --warmup "+warmUp).stderr, strings.SplitN(got.stderr, "\n", 2)[0], "as a replay says it")
	}
	for _, warmUp := range []string{"7", "7s"} {
		assert.Equal(t, []string{"2", "1"}, column(t, "simulate all/a.csv all/b.csv --each --policy lru --size 3 --warmup "+warmUp, "requests"))
	}
}

func TestKeepGoingWritesTheOthersRows(t *testing.T) {
	late := "key,size\n" + strings.Repeat("1,1\n", 100_000) + "1,big\n"
	inFolder(t, map[string]string{"a.csv": "", "b.csv": sample, "c.csv": late, "d.csv": sample})
	const line = "simulate all --each --keep-going --policy lru --size 3"
	got := try(t, line+" --output csv")
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `(?s)a.csv.*c.csv:100002: .*2 of 4 traces failed`, got.stderr)
	assert.Regexp(t, `^trace,.*\nb.csv,lru,3,8,5,.*\nd.csv,lru,3,8,5,.*\n$`, got.stdout)
	for format, want := range map[string]string{"table": "Left out", "html": "Left out", "json": `"failures"`} {
		assert.Regexp(t, `(?s)`+want+`.*c.csv:100002`, try(t, line+" --output "+format).stdout)
	}
	got = try(t, "simulate all/a.csv missing --each --keep-going")
	assert.Equal(t, outcome{1, "", got.stderr}, got)
}

func TestAnInterruptedBatchResumes(t *testing.T) {
	inFolder(t, map[string]string{"a.txt": favorsLRU, "b.txt": favorsFIFO, "c.txt": favorsLRU + "7\n"})
	const line = "simulate all --each --policy counting,fifo --size 2 --save "
	// replays runs the batch, and interrupts it in a given replay.
	replays := func(flags string, stopAt int32) (code, made int) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var n atomic.Int32
		code = command.Run(ctx, strings.Fields(line+flags), io.Discard, io.Discard, counting(func() {
			if n.Add(1) == stopAt {
				cancel()
			}
		}))
		return code, int(n.Load())
	}
	interrupt := func(name string) {
		code, _ := replays(name, 3)
		require.Equal(t, 130, code)
		require.NoFileExists(t, name)
	}
	for _, format := range []string{"csv", "json", "html"} {
		replays("whole."+format, 0)
		whole, err := os.ReadFile("whole." + format)
		require.NoError(t, err)
		interrupt("r." + format)
		code, made := replays("r."+format+" --resume", 0)
		assert.Equal(t, []int{0, 1}, []int{code, made})
		assertHolds(t, "r."+format, string(whole))
		assert.NoFileExists(t, "r."+format+".resume")
	}

	for name, test := range map[string]struct {
		change func()
		flags  string
		want   int
	}{
		"unasked":  {func() {}, "", 3},
		"settings": {func() {}, " --resume --warmup 1", 3},
		"reading":  {func() {}, " --resume --format lirs", 3},
		"edited":   {func() { require.NoError(t, os.WriteFile("all/a.txt", []byte(favorsLRU+"8\n"), 0o600)) }, " --resume", 2},
		"cut": {func() {
			info, err := os.Stat("cut.resume")
			require.NoError(t, err)
			require.NoError(t, os.Truncate("cut.resume", info.Size()-9))
		}, " --resume", 2},
	} {
		interrupt(name)
		test.change()
		code, made := replays(name+test.flags, 0)
		assert.Equal(t, []int{0, test.want}, []int{code, made}, name)
	}
}

func TestAFileInTheJournalsPlaceIsLeftAlone(t *testing.T) {
	inDir(t, map[string]string{"r.csv.resume": "mine"})
	assert.Contains(t, try(t, "simulate t.csv --each --save r.csv").stderr, "r.csv.resume is in the way")
	assertHolds(t, "r.csv.resume", "mine")
}
