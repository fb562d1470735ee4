package traces_test

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

// packed lays out fixed-size numbers, little-endian.
func packed(values ...any) string {
	var b []byte
	for _, v := range values {
		b, _ = binary.Append(b, binary.LittleEndian, v)
	}
	return string(b)
}

// samples has a small file of each format. The fuzz targets start from them.
var samples = []struct {
	format, data string
	want         []request
	// relabeled says that keys are derived, so want numbers them in order of appearance.
	relabeled    bool
	undetectable bool
}{
	{format: "keys", data: "1\n\n 2 \n007\n7\n0\nuser:1\n\"a,\"\"b\"\n18446744073709551615\n18446744073709551616",
		want: gets(1, 2, hash("007"), 7, 0, hash("user:1"), hash(`a,"b`), math.MaxUint64, hash("18446744073709551616"))},
	{format: "lirs", data: "5\r\n*\r\n\r\n6\r\n", want: gets(5, 6)},
	{format: "arc", data: "10 9 0 0\n3 1 0 1\n", want: gets(10, 11, 12, 13, 14, 15, 16, 17, 18, 3)},
	{format: "lrb", data: "1 7 100 0 0\n2\t7  0 1 1\n3 9223372036854775809 4294967295 0 0\n", want: []request{
		{Key: 7, Size: 100, Time: time.Second}, {Key: 7, Time: 2 * time.Second},
		{Key: 1<<63 + 1, Size: math.MaxUint32, Time: 3 * time.Second},
	}},
	{format: "adaptsize", data: "0 7 100\n0 7 200\n0 7 100\n", relabeled: true, undetectable: true,
		want: []request{{Key: 0, Size: 100}, {Key: 1, Size: 200}, {Key: 0, Size: 100}}},
	{format: "address", data: "l 0x1F 3\ns 0xffffffffffffffff 0\n", want: gets(0x1f, math.MaxUint64)},
	{format: "cache2k", data: "\x00\x00\x01\x02\xff\xff\xff\xff", want: gets(0x102, math.MaxUint32), undetectable: true},
	{format: "corda", data: "\x80\x00\x00\x00\x00\x00\x00\x01", want: gets(1<<63 + 1), undetectable: true},
	{format: "scarab", data: "\x00\x00\x00\x00\x00\x00\x01\x00", want: gets(256), undetectable: true},
	{format: "oracle-general",
		data: packed(uint32(5), uint64(9), uint32(0), int64(2), uint32(6), uint64(9), uint32(80), int64(-1)),
		want: []request{{Key: 9, Time: 5 * time.Second}, {Key: 9, Size: 80, Time: 6 * time.Second}}},
	{format: "vscsi", data: packed(uint32(1), uint32(1024), uint32(1), uint16(0x2a), uint16(0x100), uint64(77), uint64(1500)),
		want: []request{{Key: 77, Size: 1024, Time: 1500 * time.Microsecond}}},
	{format: "vscsi",
		data: packed(uint16(0x28), uint16(0x200), uint32(1), uint32(512), uint32(1), uint64(78), uint64(9), uint64(4)),
		want: []request{{Key: 78, Size: 512, Time: 9 * time.Microsecond}}},
	{format: "csv", data: "time,key,size,op,ttl\n1.5,\"a\nb\",10,SET,60\n2,5,,get,\n3,5,0,del,-1\n", want: []request{
		{Key: hash("a\nb"), Size: 10, Op: traces.Set, Time: 1500 * time.Millisecond, TTL: time.Minute},
		{Key: 5, Time: 2 * time.Second}, {Key: 5, Op: traces.Delete, Time: 3 * time.Second},
	}},
	{format: "jsonl", data: `{"key":"caf\u00e9","size":1e3,"extra":{"key":1}}` + "\n" +
		`{"op":"set","Key":18446744073709551615,"size":null,"ttl":"5m"}` + "\n" + `{"key":"12"}`, want: []request{
		{Key: hash("café"), Size: 1000}, {Key: math.MaxUint64, Op: traces.Set, TTL: 5 * time.Minute}, {Key: 12},
	}},
	{format: "twitter", data: "0,a,b:c,5,0,1,get,0\n1,a,b:c,5,20,1,add,30\n1,k,1,9,2,gets,0\n2,k,1,0,2,delete,0\n", want: []request{
		{Key: hash("a,b:c")}, {Key: hash("a,b:c"), Size: 25, Op: traces.Set, Time: time.Second, TTL: 30 * time.Second},
		{Key: hash("k"), Size: 10, Time: time.Second}, {Key: hash("k"), Op: traces.Delete, Time: 2 * time.Second},
	}},
	{format: "meta", data: "key,op,size,op_count,key_size\n8,GET_LEASE,10,2,4\n8,SET,20,1,4\n9,DELETE,0,1,4\n", want: []request{
		{Key: 8, Size: 14}, {Key: 8, Size: 14}, {Key: 8, Size: 24, Op: traces.Set}, {Key: 9, Op: traces.Delete},
	}},
	{format: "meta", data: "op_time,key,key_size,op,op_count,size,cache_hits,ttl\n6,ab,2,SET_LEASE,1,3,0,7\n",
		want: []request{{Key: hash("ab"), Size: 5, Op: traces.Set, Time: 6 * time.Second, TTL: 7 * time.Second}}},
	{format: "spc", data: "0,100,513,R,0.25\n1,100,512,r,0.25\n0,101,1,w,1\n0,5,0,r,1\n", relabeled: true, want: []request{
		{Key: 0, Size: 512, Time: time.Second / 4}, {Key: 1, Size: 512, Time: time.Second / 4},
		{Key: 2, Size: 512, Time: time.Second / 4}, {Key: 1, Size: 512, Op: traces.Set, Time: time.Second},
	}},
	{format: "msr", relabeled: true, data: "116444736000000000,web,0,Read,1024,1024,7\n116444736000000001,web,1,Read,1024,512,7\n" +
		"116444736000000002,db,0,Read,1024,512,7\n116444736000000003,web,0,Write,1536,512,7\n", want: []request{
		{Key: 0, Size: 512}, {Key: 1, Size: 512}, {Key: 2, Size: 512, Time: 100}, {Key: 3, Size: 512, Time: 200},
		{Key: 1, Size: 512, Op: traces.Set, Time: 300},
	}},
}

func relabel(requests []request) {
	labels := map[uint64]uint64{}
	for i, r := range requests {
		if _, seen := labels[r.Key]; !seen {
			labels[r.Key] = uint64(len(labels))
		}
		requests[i].Key = labels[r.Key]
	}
}

func TestFormats(t *testing.T) {
	for _, sample := range samples {
		t.Run(sample.format, func(t *testing.T) {
			for _, format := range []string{sample.format, ""} {
				r, got, err := read(sample.data, options{Format: format})
				if format == "" && sample.undetectable {
					assert.ErrorContains(t, err, "ambiguous")
					assert.ErrorContains(t, err, sample.format)
					continue
				}
				require.NoError(t, err)
				if sample.relabeled {
					relabel(got)
				}
				assert.Equal(t, sample.want, got)
				assert.Equal(t, sample.format, r.Info().Format)
				assert.Empty(t, r.Warnings())
			}
		})
	}
}

func TestDetection(t *testing.T) {
	long := strings.Repeat("1\n", 100_000)
	for _, c := range []struct {
		name, data, format string
		requests           int
		warning            string
	}{
		{"t", "1 7 100\n2 7 100\n", "lrb", 2, ""},
		{"t", "1 1 0 0\n2 1 0 0\n", "arc", 2, ""},
		{"t", "1 5000000 10 3\n2 7 10 3\n", "lrb", 2, ""},
		{"t", "# time id size\n1 7 100\n", "lrb", 1, "line 1"},
		{"t", "time id size\n1 7 100\n2 7 200\n", "csv", 2, ""},
		{"t", "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n1,h,0,Read,0,1024,1\n", "msr", 2, "line 1"},
		{"t", "0;5;1024;r;0,5\n", "spc", 2, ""},
		{"t", "// export\n{\"key\":1}\n", "jsonl", 1, "line 1"},
		{"t", "{user}:1\n{user}:2\n", "keys", 2, ""},
		{"t", "GET /a\nGET /b\nuser|1\n", "keys", 3, ""},
		{"t", "apple\nid\npear\n", "keys", 3, ""},
		{"t", "Report\n\nkey\na\n", "csv", 1, "line 1"},
		{"t", "Report\nkey\n1\n", "csv", 1, "line 1"},
		{"t", "Report\nkey\na\n", "keys", 3, "line 2 could be a header"},
		{"t.keys", "key,size\na,1\n", "keys", 2, "header of a table"},
		{"t", "a\x01b\nc\x01d\n", "keys", 2, ""},
		{"t", "a\n1\n2\n", "keys", 3, ""},
		{"t", "blocks\n" + long, "keys", 100_000, "line 1"},
		{"t", long + "*\n2\n", "keys", 100_001, ""},
		{"t", long + "Total\n", "keys", 100_001, "line 100001"},
		{"t", "host,key,size\na,1,5\na,2,6\nTotal,3,11\n", "csv", 3, `line 4 starts with "Total"`},
		{"t", "key,size\na,5\nb,n/a\nc,\n", "csv", 3, "line 3 has no size"},
		{"t", strings.Repeat("\n", 200_000) + "1\n", "keys", 1, ""},
		{"t", strings.Repeat("\r", 1<<16) + strings.Repeat("\n", 1<<17) + "1\n", "keys", 1, ""},
		{"t.adaptsize.txt", "1 7 100\n2 7 200\n", "adaptsize", 2, ""},
		{"t.lis.zst", "1 2 3 4\n", "arc", 2, ""},
		{"t.cache2k", "\x00\x00\x00\x01\x00\x00\x00\x02", "cache2k", 2, ""},
		{"t.oracleGeneral.bin", strings.Repeat("\x00", 24), "oracle-general", 1, ""},
		{"t.csv", "0,5,512,r,0\n", "spc", 1, ""},
	} {
		t.Run(c.name+" "+c.data[:min(20, len(c.data))], func(t *testing.T) {
			r, err := traces.NewReader(strings.NewReader(c.data), c.name, options{})
			require.NoError(t, err)
			got, err := drain(r)
			require.NoError(t, err)
			assert.Equal(t, c.format, r.Info().Format)
			assert.Equal(t, c.requests, len(got))
			if c.warning == "" {
				assert.Empty(t, r.Warnings())
			} else {
				assert.Contains(t, strings.Join(r.Warnings(), "\n"), c.warning)
			}
		})
	}
}

func TestAmbiguousFilesListTheCandidates(t *testing.T) {
	for data, candidates := range map[string]string{
		"1 7 100\n2 7 200\n":                 "lrb, adaptsize",
		strings.Repeat("1 7 100\n", 100_000): "lrb, adaptsize",
		"9 1 100\n2 2 200\n":                 "lrb, adaptsize, csv",
		"1 2 3 4\n5 6 7 8\n":                 "arc, lrb",
		"1,a,10\n2,b,20\n":                   "csv, keys",
		"17 a\n18 b\n":                       "csv, keys",
		"user,size\na,1\n":                   `"user", "size"`,
		strings.Repeat("\x00", 96):           "cache2k, corda, scarab",
	} {
		_, _, err := read(data, options{})
		assert.ErrorContains(t, err, "t: the format is ambiguous")
		assert.ErrorContains(t, err, candidates)
	}
}

func TestBrokenFiles(t *testing.T) {
	v1 := packed(uint32(1), uint32(512), uint32(1), uint16(0x28), uint16(0x100), uint64(7), uint64(1))
	const lfs = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n"
	for _, c := range []struct{ format, data, want string }{
		{"", "", "t: byte 0: the file is empty"},
		{"corda", "", "t: byte 0: the file is empty"},
		{"", "\ufeff\r\n \r\n", "t:2: the file is empty but for blank lines"},
		{"", "key,size\n", "t: the file ends before its first request"},
		{"lirs", "*\n", "t: the file ends before its first request"},
		{"", lfs, "t: byte 0: this is a Git LFS pointer"},
		{"cache2k", lfs, "t: byte 0: this is a Git LFS pointer"},
		{"keys", "\n<!DOCTYPE html>\n<html>", "t: byte 0: this is a web page"},
		{"", "PK\x03\x04....", "t: byte 0: this is a zip archive"},
		{"", strings.Repeat("\x00", 257) + "ustar\x0000", "t: byte 0: this is a tar archive"},
		{"orc", "1\n", `unknown trace format "orc"; the formats are keys, csv`},
		{"corda", "1234567\n1234567\n", "t: byte 0: the file is text, but corda is a binary format"},
		{"keys", "\x01\x00\x00\x00", "t: byte 1: the file is binary or damaged"},
		{"", strings.Repeat("12\n", 20) + "\x00\x00\x00\x00", `t:21: key "\x00\x00\x00\x00" holds a zero byte`},
		{"cache2k", "\x00\x00\x00\x01\x00\x00", "t: record 2 at byte 4: the file ends after 2 of the record's 4 bytes"},
		{"", v1 + v1[:9], "t: record 2 at byte 32: the file ends after 9 of the record's 32 bytes"},
		{"vscsi", v1 + strings.Repeat("\x00", 32), "t: record 2 at byte 32: the record has version 0"},
		{"vscsi", strings.Repeat("\x00", 32), "t: record 1 at byte 0: not a whole vscsi record"},
		{"lirs", "1\n-2\n", `t:2: block "-2" is negative`},
		{"", "5 1 0 0\n\n1 x 0 0\n", `t:3: block count "x" is not a number`},
		{"", "5 1 0 0\n4 1", `t:2: expected the fields "start count x y", but found 2`},
		{"arc", "1 1048577 0 0\n", `t:1: block count "1048577" is over the limit of 1048576`},
		{"", "1 99999999999 0 0\n", `t:1: block count "99999999999" is over the limit`},
		{"arc", "18446744073709551615 2 0 0\n", "t:1: start block"},
		{"lrb", "1 1 4294967296\n", `t:1: size "4294967296" is over the limit`},
		{"lrb", "1 1 1\n99999999999 1 1\n", "t:2: time \"99999999999\" is beyond 292 years in units of 1s; set the time unit"},
		{"address", "l 1f 0\n", `t:1: address "1f"`},
		{"address", "x 0x1f 0\n", `t:1: access "x"`},
		{"twitter", "0,k,1,2,3,get", "t:1: expected the fields"},
		{"twitter", "0,k,1,4294967295,3,get,0\n", "t:1: key size"},
		{"twitter", "0,k,1,2,3,zap,0\n", `t:1: operation "zap"`},
		{"spc", "0,1,536870913,r,0\n", "t:1: byte count"},
		{"msr", "1,h,0,Trim,0,512,1\n", `t:1: operation "Trim"`},
		{"meta", "key,size\n1,1\n", `t:1: the meta format needs a column "op_count"`},
		{"", "key,op,op_count\n1,GET,1048577\n", "t:2: op_count"},
		{"", "key,size\na,1\nb", "t:3: expected 2 cells, but found 1"},
		{"", "key,size,note\na,1,x\nb,1", "t:3: expected 3 cells, but found 2"},
		{"", "key,size\na,1,024\n", "t:2: expected 2 cells, but found 3"},
		{"", "key,size\n\"a,1\nb,2\n", "t:2: a quoted cell is never closed"},
		{"", "key,size\n\"a\"b,1\n", `t:2: "b" follows a closing quote`},
		{"", "key,size\n,1\n", "t:2: the key is empty"},
		{"", "key,size\na,-1\n", `t:2: size "-1" is negative`},
		{"", "key,size\na,1.5\n", `t:2: size "1.5" is not a whole number`},
		{"", "key,size\na,1e30\n", `t:2: size "1e30" is over the limit`},
		{"", "key,op\na,zap\n", `t:2: operation "zap" is unknown`},
		{"", "key,ttl\na,-5\n", `t:2: TTL "-5" is negative`},
		{"", "key,time\na,\n", "t:2: the time is missing"},
		{"", "key,time\na,soon\n", `t:2: time "soon" is neither a number nor a date`},
		{"", "key,time\na,9999-01-01\n", "t:2: time \"9999-01-01\" is outside the years"},
		{"", "key,size\n1.23457E+11,1\n", "t:2: key \"1.23457E+11\" was rounded by a spreadsheet"},
		{"", "key,Key\n1,2\n", "t:1: the key is ambiguous"},
		{"", "key;time\na;1,250\n", `t:2: time "1,250" is ambiguous`},
		{"", "key,time\na,03/04/2025\na,03/05/2025\n", `t:3: the date "03/04/2025" is ambiguous`},
		{"", "key,time\na,45362.23161\n", `t:2: time "45362.23161" is ambiguous`},
		{"", "{\"key\":1}\n{\"key\":", "t:2: \"{\\\"key\\\":\" is not a whole JSON object"},
		{"", "{\"key\":1}\n{\"size\":1}\n", "t:2: the key, field \"key\", is missing"},
		{"", "{\"key\":1,\"key\":2}\n", `t:1: field "key" appears twice`},
		{"", "[\n{\"key\":1}\n]\n", "t:1: expected one JSON object to a line"},
		{"", strings.Repeat("{\"key\":1}\n", 20_000) + `{"key":1,"op":"set"}`, `t:20001: field "op" is not in the first lines`},
	} {
		_, _, err := read(c.data, options{Format: c.format})
		assert.ErrorContains(t, err, c.want)
	}
}
