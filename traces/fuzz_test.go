package traces_test

import (
	"bytes"
	"errors"
	"io"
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
	f.Fuzz(func(t *testing.T, data []byte) { checkReader(t, data, format) })
}

// checkReader requires an error that names the file, or else requests that agree with the Info and
// survive a conversion.
func checkReader(t *testing.T, data []byte, format string) {
	var requests []request
	r, err := traces.NewReader(bytes.NewReader(data), "fuzzed", options{Format: format})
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
