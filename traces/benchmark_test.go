package traces_test

import (
	"bufio"
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

// BenchmarkRead reads one workload from memory in each format. "scanner" is the yardstick: the keys
// file through bufio.Scanner and strconv.
func BenchmarkRead(b *testing.B) {
	const count = 1_000_000
	zipf, err := traces.Zipf(count, 10*count, 0.8, 1)
	require.NoError(b, err)
	requests, err := drain(zipf)
	require.NoError(b, err)
	for i := range requests {
		requests[i].Size, requests[i].Time = uint32(requests[i].Key%4096), time.Duration(i)*time.Millisecond
	}
	run := func(name, format string, read func(file io.Reader)) {
		b.Run(name, func(b *testing.B) {
			data, _ := write(b, format, traces.Info{Sizes: true, Times: true}, requests)
			for b.Loop() {
				read(strings.NewReader(data))
			}
			b.ReportMetric(float64(b.N)*count/1e6/b.Elapsed().Seconds(), "Mreq/s")
		})
	}

	run("scanner", "keys", func(file io.Reader) {
		for lines := bufio.NewScanner(file); lines.Scan(); {
			if _, err := strconv.ParseUint(lines.Text(), 10, 64); err != nil {
				b.Fatal(err)
			}
		}
	})
	batch := make([]request, 4096)
	for _, format := range []string{"keys", "arc", "lrb", "csv", "jsonl", "corda", "oracle-general", "winnow"} {
		run(format, format, func(file io.Reader) {
			r, err := traces.NewReader(file, "t", options{Format: format})
			for err == nil {
				_, err = r.Read(batch)
			}
			if !errors.Is(err, io.EOF) {
				b.Fatal(err)
			}
		})
	}
}
