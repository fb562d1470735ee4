package traces_test

import (
	"bufio"
	"errors"
	"fmt"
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

// BenchmarkLog reads the same requests as an access log and as CSV, in turns, and gives the ratio of the speeds.
func BenchmarkLog(b *testing.B) {
	const count = 200_000
	zipf, err := traces.Zipf(count, 10*count, 0.8, 1)
	require.NoError(b, err)
	requests, err := drain(zipf)
	require.NoError(b, err)
	batch := make([]request, 4096)
	took := func(data string) time.Duration {
		start := time.Now()
		r, err := traces.NewReader(strings.NewReader(data), "t", options{})
		for err == nil {
			_, err = r.Read(batch)
		}
		require.ErrorIs(b, err, io.EOF)
		return time.Since(start)
	}
	for _, c := range []struct{ name, host, extra string }{{"combined", "", ""}, {"host-and-latency", "shop.example", " 0.012"}} {
		var log, table strings.Builder
		table.WriteString("time,key,size" + map[bool]string{true: ",latency_s"}[c.extra != ""] + "\n")
		for i, r := range requests {
			at, path, size := time.Unix(1745416800+int64(i)/3, 0).UTC(), fmt.Sprintf("/products/%d/photo.jpg", r.Key), r.Key%65536
			fmt.Fprintf(&table, "%d,%s%s,%d%s\n", at.Unix(), c.host, path, size, strings.Replace(c.extra, " ", ",", 1))
			fmt.Fprintf(&log, "%s 192.0.2.%d - - [%s] \"GET %s HTTP/1.1\" 200 %d \"https://shop.example/\" "+
				"\"Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/135.0.0.0 Safari/537.36\"%s\n",
				c.host, i%256, at.Format("02/Jan/2006:15:04:05 -0700"), path, size, c.extra)
		}
		b.Run(c.name, func(b *testing.B) {
			var asLog, asCSV time.Duration
			for b.Loop() {
				asLog, asCSV = asLog+took(log.String()), asCSV+took(table.String())
			}
			b.ReportMetric(float64(b.N)*count/1e6/asLog.Seconds(), "Mreq/s")
			b.ReportMetric(asCSV.Seconds()/asLog.Seconds(), "×csv")
		})
	}
}
