package command_test

import (
	"compress/gzip"
	"context"
	"encoding/csv"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/command"
	"github.com/winnow/winnow/traces"
)

// TestMain lets a test run this binary as the command.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		command.Main()
	}
	os.Exit(m.Run())
}

const asCommand = "WINNOW_TEST_AS_COMMAND"

func Example() {
	args := []string{"generate", "loop", "--keys", "2", "--requests", "3"}
	command.Run(context.Background(), args, os.Stdout, os.Stderr)
	// Output:
	// 0
	// 1
	// 0
}

type outcome struct {
	code           int
	stdout, stderr string
}

// try runs a command line, which it splits at spaces.
func try(t *testing.T, line string, extra ...simulator.Definition) outcome {
	var stdout, stderr strings.Builder
	code := command.Run(t.Context(), strings.Fields(line), &stdout, &stderr, extra...)
	return outcome{code, stdout.String(), stderr.String()}
}

func winnow(t *testing.T, line string) string {
	t.Helper()
	got := try(t, line)
	require.Zero(t, got.code, got.stderr)
	return got.stdout
}

// column returns a column of a command's CSV output.
func column(t *testing.T, line, name string) (values []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(winnow(t, line+" --output csv"))).ReadAll()
	require.NoError(t, err)
	require.Contains(t, rows[0], name)
	for i, header := range rows[0] {
		for _, row := range rows[1:] {
			if header == name {
				values = append(values, row[i])
			}
		}
	}
	return values
}

// inDir moves the test to a new directory, which holds t.csv and the other files given.
func inDir(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("t.csv", []byte(sample), 0o600))
	for name, content := range files {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

const sample = "time,key,size\n1,a,10\n2,b,20\n3,c,30\n4,a,10\n5,b,20\n6,c,30\n7,c,30\n8,a,10\n"

func TestSimulateInEachFormat(t *testing.T) {
	inDir(t, nil)
	const line = "simulate t.csv --policy lru,belady,opt --size 1,60B"
	assert.Equal(t, `t.csv: 8 reads, 160 B read, csv format

Hit ratio, %
   size    lru  belady    opt
1 entry  12.50   12.50  25.00
    60B  62.50   62.50  62.50

Misses relative to lru, %
   size  belady    opt
1 entry   100.0   85.7
    60B   100.0  100.0

Byte hit ratio, %
   size    lru  belady    opt
1 entry  18.75   18.75  25.00
    60B  62.50   62.50  62.50

Gap closed from lru to opt, %
   size  belady
1 entry     0.0
    60B       -
`, winnow(t, line))

	assert.Equal(t, `trace,policy,size,requests,hits,misses,missed_bytes,unit,requested_bytes,hit_ratio,byte_hit_ratio,sample_rate,gap_closed,requested_seconds,missed_seconds,minimize,asked_size,baseline,miss_reduction
t.csv,lru,1,8,1,7,130,entries,160,0.125,0.1875,1,0,,,misses,1,lru,0
t.csv,belady,1,8,1,7,130,entries,160,0.125,0.1875,1,0,,,misses,1,lru,0
t.csv,opt,1,8,2,6,120,entries,160,0.25,0.25,1,1,,,misses,1,lru,0.142857143
t.csv,lru,60,8,5,3,60,bytes,160,0.625,0.625,1,,,,misses,60B,lru,0
t.csv,belady,60,8,5,3,60,bytes,160,0.625,0.625,1,,,,misses,60B,lru,0
t.csv,opt,60,8,5,3,60,bytes,160,0.625,0.625,1,,,,misses,60B,lru,0
`, winnow(t, line+" --output csv"))

	assert.JSONEq(t, `{"version": 1, "results": [{
		"trace": "t.csv", "policy": "lru", "size": 3, "requests": 6, "hits": 5, "misses": 1, "missed_bytes": 30,
		"unit": "entries", "requested_bytes": 130, "hit_ratio": 0.833333333, "byte_hit_ratio": 0.769230769,
		"sample_rate": 1, "gap_closed": null, "requested_seconds": null, "missed_seconds": null, "minimize": "misses",
		"asked_size": "100%", "baseline": "lru", "miss_reduction": 0
	}]}`, winnow(t, "simulate t.csv --policy lru --size 100% --warmup 25% --output json"))
}

func TestSeveralFilesAreOneTraceUnlessEach(t *testing.T) {
	inDir(t, map[string]string{"u.csv": sample})
	const line = "simulate t.csv u.csv --policy lru --size 3"
	assert.Equal(t, []string{"13"}, column(t, line, "hits"))
	assert.Equal(t, []string{"5", "5"}, column(t, line+" --each", "hits"))
	assert.Equal(t, []string{"t.csv+3 more"}, column(t, line+" u.csv u.csv", "trace"))

	require.NoError(t, os.Mkdir("old", 0o700))
	require.NoError(t, os.WriteFile("old/t.csv", []byte(sample), 0o600))
	assert.Equal(t, []string{"t.csv", "u.csv", "old/t.csv"}, column(t, line+" old/t.csv --each", "trace"))
}

func TestTimeline(t *testing.T) {
	inDir(t, nil)
	const line = "simulate t.csv --policy lru --size 3 --warmup 2 --interval 4"
	assert.Equal(t, []string{"3", "2"}, column(t, line, "hits"))
	assert.Equal(t, []string{"2", "6"}, column(t, line, "start_request"))
	assert.Equal(t, []string{"2", "6"}, column(t, line, "start_seconds"))
	assert.Contains(t, winnow(t, line), "from read     lru\n        2   75.00\n        6  100.00\n")
}

func TestTarget(t *testing.T) {
	inDir(t, nil)
	assert.Equal(t, []string{"3", "2"}, column(t, "simulate t.csv --policy lru,opt --target 50%", "size"))
	assert.Equal(t, []string{"60"}, column(t, "simulate t.csv --policy lru --target 0.5 --bytes", "size"))

	got := try(t, "simulate t.csv --policy lru --target 90%")
	assert.Contains(t, got.stdout, "lru     not reached         62.50")
	assert.Contains(t, got.stderr, "lru reaches only 62.50%")
}

func TestWritesDeletesAndTTLsAreReplayed(t *testing.T) {
	inDir(t, map[string]string{"ops.csv": "time,op,key,ttl\n0,set,a,10\n9,get,a,\n10,get,a,\n11,get,a,\n12,delete,a,\n13,get,a,\n"})
	assert.Equal(t, []string{"1", "0", "1", "0"}, column(t, "simulate ops.csv --policy winnow --size 5 --interval 1", "hits"))
}

func TestARecordingScalesSizesWithNoFlags(t *testing.T) {
	var recording strings.Builder
	writer, err := traces.NewWriter(&recording, "winnow", traces.Info{SampleRate: 0.125})
	require.NoError(t, err)
	require.NoError(t, writer.Write([]traces.Request{{Key: 1}, {Key: 2}, {Key: 1}}))
	require.NoError(t, writer.Close())
	inDir(t, map[string]string{"live.trace": recording.String()})

	assert.Equal(t, []string{"0", "1"}, column(t, "simulate live.trace --policy lru --size 8,16", "hits"))
	assert.Equal(t, []string{"16"}, column(t, "simulate live.trace --policy lru --size 100%", "size"))
	assert.Contains(t, winnow(t, "inspect live.trace"), "from a sample of 12.5% of the keys")
}

func TestWithNoTraceItRunsTheShapes(t *testing.T) {
	if testing.Short() {
		t.Skip("thirty million requests")
	}
	got := try(t, "simulate")
	require.Zero(t, got.code, got.stderr)
	assert.Regexp(t, `(?m)^pairs-then-loop( +[\d.]+){6}$`, got.stdout)
	assert.Contains(t, got.stdout, "Over these traces, winnow has the best mean hit ratio")
}

func TestInspect(t *testing.T) {
	inDir(t, nil)
	var got struct{ Summary, Reuses []json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(winnow(t, "inspect t.csv --output json")), &got))
	assert.Regexp(t, `^\{"trace": "t.csv", "format": "csv", "requests": 8, "reads": 8, "writes": 0, "deletes": 0, "seconds": 7, `+
		`"keys": 3, "footprint_bytes": 60, "seen_once": 0, "skew": 0.329\d*, "first_uses": 3, "sample_rate": 1\}$`, string(got.Summary[0]))
	assert.JSONEq(t, `{"distance": 4, "uses": 4, "share": 0.5, "cumulative_share": 0.625}`, string(got.Reuses[2]))
	assert.Equal(t, []string{"1", "0", "4"}, column(t, "inspect t.csv", "uses"))
	assert.Regexp(t, `distinct keys +3\n`, winnow(t, "inspect t.csv"))
}

func TestGenerateAndConvert(t *testing.T) {
	inDir(t, nil)
	const zipf = "generate zipf --requests 500 --keys 50"
	want := winnow(t, zipf)
	assert.Equal(t, 500, strings.Count(want, "\n"))
	assert.NotEqual(t, want, winnow(t, zipf+" --seed 2"))
	assert.Equal(t, 400*100, strings.Count(winnow(t, "generate zipf --capacity 100"), "\n"))

	for name, magic := range map[string]string{"z.csv": "key", "z.jsonl.gz": "\x1f\x8b", "z.winnow.zst": "\x28\xb5", "z.csv.xz": "\xfd7z"} {
		winnow(t, zipf+" --save "+name)
		content, err := os.ReadFile(name)
		require.NoError(t, err)
		assert.Contains(t, string(content[:8]), magic)
		assert.Equal(t, want, winnow(t, "convert --to keys "+name), name)
	}
	assert.Contains(t, try(t, "convert t.csv --to keys").stderr, "the keys format does not carry sizes, times")
}

func TestAFileIsWrittenInTheFormatThatItsNameIsReadAs(t *testing.T) {
	inDir(t, nil)
	for name, format := range map[string]string{
		"x.lis": "arc", "x.oracleGeneral.bin.zst": "oracle-general", "x.ndjson": "jsonl", "x.json": "jsonl", "x.lrb.txt": "lrb", "x.dat": "csv",
	} {
		winnow(t, "convert t.csv --save "+name)
		assert.Equal(t, format, column(t, "inspect "+name, "format")[0], name)
	}
	assert.Equal(t, "8", column(t, "inspect x.oracleGeneral.bin.zst --format oracleGeneral", "requests")[0])
}

func TestAReportIsCompressedByItsName(t *testing.T) {
	inDir(t, nil)
	winnow(t, "simulate t.csv --policy lru --size 3 --save r.csv.gz")
	file, err := os.Open("r.csv.gz")
	require.NoError(t, err)
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	require.NoError(t, err)
	content, err := io.ReadAll(unpacked)
	require.NoError(t, err)
	assert.Contains(t, string(content), "t.csv,lru,3,8,5,")
}

func TestAnExtraPolicyJoinsTheCommand(t *testing.T) {
	inDir(t, nil)
	mine := simulator.Definition{Name: "mine", Summary: "my own", New: simulator.LRU().New}
	assert.Regexp(t, `mine +my own`, try(t, "policies", mine).stdout)
	assert.Contains(t, try(t, "simulate t.csv --size 3 --output csv", mine).stdout, "t.csv,mine,3,8,5,")
	assert.Contains(t, try(t, "__complete simulate --policy lru,mi", mine).stdout, "lru,mine\tmy own\n")

	for name, want := range map[string]string{"LRU": "already a policy", "a,b": "cannot be named", "all": "cannot be named"} {
		mine.Name = name
		assert.Contains(t, try(t, "policies", mine).stderr, want)
	}
}

func TestPoliciesAndCompletion(t *testing.T) {
	assert.Equal(t, strings.Fields("winnow w-tinylfu tinylfu lru fifo random lfu clock clock-pro slru 2q arc lirs sieve s3fifo gdsf lhd merlin opt belady"),
		column(t, "policies", "policy"))
	assert.Contains(t, winnow(t, "completion bash"), "__start_winnow")
	assert.Contains(t, winnow(t, "__complete simulate --format o"), "oracle-general\n")
}

func TestMistakesInArgumentsExitWithTwo(t *testing.T) {
	inDir(t, nil)
	for line, want := range map[string]string{
		"simulat":                                  "Did you mean",
		"simulate t.csv --size 10k":                `size "10k" is not`,
		"simulate t.csv --size 10,050":             "not thousands",
		"simulate t.csv --policy lur":              "choose from winnow",
		"simulate t.csv --policy=":                 "--policy names no policy",
		"simulate t.csv --output xml":              "choose from table, csv, json, html",
		"simulate t.csv --format xml":              "choose from keys",
		"simulate t.csv --target 90":               "such as 0.25 or 25%",
		"simulate t.csv --target 90% --size 1":     "--size cannot be used with --target",
		"simulate t.csv --warmup 100%":             "below 100%",
		"simulate t.csv --warmup -5m":              "a time such as 15m",
		"simulate t.csv --minimize cost":           "choose from auto, misses, bytes, time",
		"simulate t.csv --keep-going":              "add --each",
		"simulate t.csv --each --resume":           "needs --save",
		"simulate t.csv --baseline all":            "takes one",
		"simulate t.csv --workers 0":               "at least 1",
		"simulate t.csv --memory 5":                "such as 8GiB",
		"simulate --format arc":                    "there is no trace",
		"simulate t.csv --output r.html":           "goes in --save",
		"simulate t.csv --size 5%,10 --bytes":      "as in 10B",
		"convert t.csv --save x.vscsi":             "read but not written",
		"inspect":                                  "name a trace file",
		"generate zpif":                            "name one workload",
		"generate pairs --keys 5":                  "--keys does not apply",
		"generate zipf --skew -1":                  "skew",
		"convert t.csv --save t.csv.bz2":           "bzip2",
		"convert t.csv --time-unit fortnights":     "choose from s, ms",
		"generate zipf --capacity 5 --requests 10": "--requests does not apply",
	} {
		got := try(t, line)
		assert.Equal(t, 2, got.code, line)
		assert.Contains(t, got.stderr, want, line)
		assert.Empty(t, got.stdout, line)
	}
}

func TestTheMemoryLimitSaysWhatToDo(t *testing.T) {
	inDir(t, nil)
	got := try(t, "simulate t.csv --memory 1KiB")
	assert.Equal(t, 1, got.code)
	assert.Regexp(t, `(?s)over the memory limit.*1.0 KiB allowed.*--sample`, got.stderr)
}

func TestAwkwardTextGivesTheExactCount(t *testing.T) {
	long := strings.Repeat("k", 1<<20)
	inDir(t, map[string]string{
		"long.txt":   long + "\nb\n" + long + "\n",
		"crlf.txt":   "a\r\nb\r\na\r\n",
		"header.csv": "Key\na\nb\na\n",
		"open.txt":   "a\nb\na",
		"huge.txt":   "18446744073709551615\n9223372036854775808\n18446744073709551615\n",
	})
	for _, name := range []string{"long.txt", "crlf.txt", "header.csv", "open.txt", "huge.txt"} {
		assert.Contains(t, winnow(t, "simulate --policy lru --size 2 --output csv "+name), name+",lru,2,3,1,2,")
	}
}

func TestABrokenFileGivesItsPlaceAndNoHitRatio(t *testing.T) {
	inDir(t, map[string]string{
		"pointer.gz": "version https://git-lfs.github.com/spec/v1\noid sha256:" + strings.Repeat("0", 64) + "\nsize 5\n",
		"empty.txt":  "",
		"half.bin":   strings.Repeat("\x01", 24+12),
		"word.lis":   "1 1 0 0\n2 x 0 0\n",
		"old.html":   "old",
	})
	winnow(t, "generate zipf --requests 300000 --save cut.gz")
	require.NoError(t, os.Truncate("cut.gz", 400_000))
	before, err := filepath.Glob("*")
	require.NoError(t, err)

	for arguments, want := range map[string]string{
		"pointer.gz":                       `pointer.gz.*LFS`,
		"empty.txt":                        `empty.txt.*empty`,
		"cut.gz":                           `cut.gz:\d+`,
		"half.bin --format oracle-general": `half.bin.*\b24\b`,
		"word.lis --format arc":            `word.lis:2:`,
		"--each t.csv missing.csv":         `missing.csv`,
	} {
		for _, to := range []string{"", " --save old.html", " --save new.html"} {
			got := try(t, "simulate --policy lru --size 5 "+arguments+to)
			assert.Equal(t, 1, got.code, arguments)
			assert.Regexp(t, want, got.stderr)
			assert.Empty(t, got.stdout, arguments)
		}
	}
	after, err := filepath.Glob("*")
	require.NoError(t, err)
	assert.Equal(t, before, after)
	assertHolds(t, "old.html", "old")
}

func assertHolds(t *testing.T, path, want string) {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, want, string(content))
}
