package traces_test

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

func FuzzKeys(f *testing.F)          { fuzz(f, "keys") }
func FuzzCSV(f *testing.F)           { fuzz(f, "csv") }
func FuzzJSONLines(f *testing.F)     { fuzz(f, "jsonl") }
func FuzzWinnow(f *testing.F)        { fuzz(f, "winnow") }
func FuzzLIRS(f *testing.F)          { fuzz(f, "lirs") }
func FuzzARC(f *testing.F)           { fuzz(f, "arc") }
func FuzzLRB(f *testing.F)           { fuzz(f, "lrb") }
func FuzzAdaptSize(f *testing.F)     { fuzz(f, "adaptsize") }
func FuzzAddress(f *testing.F)       { fuzz(f, "address") }
func FuzzTwitter(f *testing.F)       { fuzz(f, "twitter") }
func FuzzMeta(f *testing.F)          { fuzz(f, "meta") }
func FuzzSPC(f *testing.F)           { fuzz(f, "spc") }
func FuzzMSR(f *testing.F)           { fuzz(f, "msr") }
func FuzzCache2k(f *testing.F)       { fuzz(f, "cache2k") }
func FuzzCorda(f *testing.F)         { fuzz(f, "corda") }
func FuzzScarab(f *testing.F)        { fuzz(f, "scarab") }
func FuzzOracleGeneral(f *testing.F) { fuzz(f, "oracle-general") }
func FuzzVSCSI(f *testing.F)         { fuzz(f, "vscsi") }
func FuzzDetection(f *testing.F)     { fuzz(f, "") }
func FuzzLCS(f *testing.F)           { fuzz(f, "lcs") }
func FuzzAccess(f *testing.F)        { fuzz(f, "access") }
func FuzzHAProxy(f *testing.F)       { fuzz(f, "haproxy") }
func FuzzW3C(f *testing.F)           { fuzz(f, "w3c") }
func FuzzALB(f *testing.F)           { fuzz(f, "alb") }
func FuzzSquid(f *testing.F)         { fuzz(f, "squid") }
func FuzzVarnish(f *testing.F)       { fuzz(f, "varnish") }
func FuzzRedis(f *testing.F)         { fuzz(f, "redis") }
func FuzzMemcached(f *testing.F)     { fuzz(f, "memcached") }
func FuzzIBMCOS(f *testing.F)        { fuzz(f, "ibm-cos") }
func FuzzLogfmt(f *testing.F)        { fuzz(f, "logfmt") }

func FuzzPattern(f *testing.F) {
	f.Add([]byte("1 get a?b 10\n2 set c\n"), `(?P<time>\d+) (?P<op>\w+) (?P<key>\S+)(?: (?P<size>\d+))?`, `^[^?]*`, "time>=1 && op!~x")
	f.Fuzz(func(t *testing.T, data []byte, pattern, keyPattern, where string) {
		o := options{Pattern: pattern, KeyPattern: keyPattern, Where: where}
		if _, err := traces.NewReader(strings.NewReader(""), "fuzzed", o); strings.HasPrefix(err.Error(), "fuzzed:") { // the options are valid
			checkReader(t, data, o)
		}
	})
}

// addLogs seeds a target with the start of each log of its format.
func addLogs(f *testing.F, format string) {
	paths, err := filepath.Glob("testdata/*s/*.*")
	require.NoError(f, err)
	for _, path := range paths {
		data := fixture(f, strings.TrimPrefix(filepath.ToSlash(path), "testdata/"))
		if r, err := traces.NewReader(strings.NewReader(data), "t", options{}); err == nil && (format == "" || format == r.Info().Format) {
			f.Add([]byte(data[:min(len(data), 1200)]))
		}
	}
}

func fuzz(f *testing.F, format string) {
	for _, sample := range samples {
		if format == "" || format == sample.format {
			f.Add([]byte(sample.data))
		}
	}
	if format == "" || format == "winnow" {
		recorded, _ := write(f, "winnow", everyField, extremes)
		f.Add([]byte(recorded))
	}
	if format == "" || format == "csv" {
		f.Add([]byte("Title\n\nKey;Size (KB);Date;Time;TTL\r\n\"a\";1.234,5;13/04/2025;2:05 PM;5m\r\n"))
		f.Add([]byte("\xff\xfek\x00e\x00y\x00\n\x001\x00"))
		f.Add([]byte(compress(f, "gzip", "key time\n1 2025-04-03T10:00:00Z\n")))
	}
	if format == "lcs" {
		f.Add([]byte(lcs(3, 1, packed(uint32(5), uint64(9), int64(80), uint32(3), uint32(60), int64(-1)))))
	}
	addLogs(f, format)
	f.Fuzz(func(t *testing.T, data []byte) { checkReader(t, data, options{Format: format}) })
}

// checkReader requires an error that names the file, or else requests that agree with the Info and
// survive a conversion.
func checkReader(t *testing.T, data []byte, o options) {
	var requests []request
	r, err := traces.NewReader(bytes.NewReader(data), "fuzzed", o)
	if err == nil {
		defer r.Close()
	}
	for batch := make([]request, 64); err == nil && len(requests) < 1000; {
		var n int
		n, err = r.Read(batch)
		require.True(t, (n > 0) == (err == nil))
		requests = append(requests, batch[:n]...)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		require.True(t, strings.HasPrefix(err.Error(), "fuzzed:"), err.Error())
		return
	}
	require.NotEmpty(t, requests)

	converted, lost := write(t, "csv", r.Info(), requests)
	require.Empty(t, slices.DeleteFunc(lost, func(what string) bool { return what == "the sample rate" }))
	_, again := mustRead(t, converted, options{})
	require.Equal(t, requests, again)
}
