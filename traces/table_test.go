package traces_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/winnow/winnow/traces"
)

func TestTextAsPeopleSaveIt(t *testing.T) {
	encode := func(e encoding.Encoding) func(string) string {
		return func(s string) string {
			encoded, err := e.NewEncoder().String(s)
			require.NoError(t, err)
			return encoded
		}
	}
	ways := map[string]func(string) string{
		"byte-order mark":  encode(unicode.UTF8BOM),
		"UTF-16LE":         encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":         encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"bare UTF-16LE":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"bare UTF-16BE":    encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":           encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":     encode(charmap.Windows1252),
		"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
		"CR":               strings.NewReplacer("\n", "\r").Replace,
		"blank lines":      strings.NewReplacer("\n", "\n\n \t\n").Replace,
		"trailing spaces":  strings.NewReplacer("\n", " \n").Replace,
		"no final newline": func(s string) string { return strings.TrimSuffix(s, "\n") },
		"DOS end mark":     func(s string) string { return s + "\x1a" },
	}
	for _, clean := range []string{
		"café €\n12\nb\n", "key,size\ncafé €,1\n12,2\n", "{\"key\":\"café €\"}\n{\"key\":12}\n", "3 2 0 0\n1 1 0 1\n",
	} {
		_, want := mustRead(t, clean, options{})
		for name, save := range ways {
			_, got, err := read(save(clean), options{})
			assert.NoError(t, err, name)
			assert.Equal(t, want, got, "%s of %q", name, clean)
		}
	}
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	want := []request{{Key: hash("a"), Size: 1500, Time: 1250 * time.Millisecond}, {Key: 42, Size: 2e6, Time: 2 * time.Second}}
	for name, data := range map[string]string{
		"clean":             "key,size,time\na,1500,1.25\n42,2000000,2\n",
		"tabs":              "key\tsize\ttime\na\t1500\t1.25\n42\t2000000\t2\n",
		"bars":              "key|size|time\na|1500|1.25\n42|2000000|2\n",
		"aligned":           "  key     size  time\n    a     1500  1.25 \n   42  2000000     2\n",
		"German":            "sep=;\nkey;size;time\na;1.500;1,250\n42;2.000.000;2\n",
		"French":            "key;size;time\na;1\u202f500;1,25\n42;2 000 000;2\n",
		"American":          "key,size,time\na,\"1,500\",1.250\n42,\"2,000,000\",2\n",
		"floats":            "key,size,time\na,1500.0,1.25e0\n42,2e+06,2.0\n",
		"quoted":            "\"key\" , \"size\",\"time\"\n\"a\" , \"1500\",\"1.25\"\n\"42\",\"2000000\",\"2\"\n",
		"title":             "Requests by key, March\nkey report,,\n,,\nkey,size,time\na,1500,1.25\n,,\n42,2000000,2\n",
		"other names":       " Time Stamp ,ID,Cache Key,Object-Size\n1.25,1,a,1500\n2,2,42,2000000\n",
		"units in headers":  "objId,Size (KB),timeMs\na,1.5,1250\n42,2000,2000\n",
		"units in cells":    "key,size,time\na,1.5 kB,1250ms\n42,2MB,2 s\n",
		"index column":      ",key,size,time,\n0,a,1500,1.25,\n1,42,2000000,2,\n",
		"ragged":            "key,size,time,note\na,1500,1.25\n42,2000000,2,\"x\ny\"\n",
		"joined files":      "key,size,time\na,1500,1.25\n\ufeffkey,size,time\n42,2000000,2\n",
		"type is not an op": "key,size,time,type\na,1500,1.25,image\n42,2000000,2,video\n",
	} {
		_, got, err := read(data, options{})
		assert.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}

	_, got := mustRead(t, "key,size\n42.0,0\n7.0,0\n", options{})
	assert.Equal(t, gets(42, 7), got)
}

func TestOneColumnWithAHeader(t *testing.T) {
	for _, data := range []string{"Key\na,b\n7\n", "My trace\n\n\"key\"\n\"a,b\"\n7\n"} {
		for _, format := range []string{"", "keys", "csv"} {
			_, got := mustRead(t, data, options{Format: format})
			assert.Equal(t, gets(hash("a,b"), 7), got, "%q as %q", data, format)
		}
	}
}

func TestSpellingsOfTimes(t *testing.T) {
	want := time.Duration(time.Date(2025, 4, 23, 14, 5, 9, 0, time.UTC).UnixNano())
	for _, spelling := range []string{
		"1745417109", "1745417109.000", "1745417109000", "1745417109000000", "1745417109000000000", "1.745417109e9",
		"2025-04-23T14:05:09Z", "2025-04-23T16:05:09.000+02:00", "2025-04-23 14:05:09", "2025-04-23 14:05:09,000",
		"2025-04-23 14:05:09+00", "2025-04-23 14:05:09 UTC", "2025-04-23 07:05:09 -0700 PDT", "2025/4/23 14:05:09",
		"20250423T140509Z", "[23/Apr/2025:14:05:09 +0000]", "Wed, 23 Apr 2025 14:05:09 GMT", "Wed Apr 23 14:05:09 2025",
		"Apr 23, 2025, 2:05:09\u202fpm", "4/23/2025 2:05:09 PM", "23/04/25 14:05:09", "23.04.2025 14:05:09",
	} {
		_, got, err := read("key\ttime\n1\t"+spelling+"\n", options{})
		if assert.NoError(t, err, spelling) {
			assert.Equal(t, want, got[0].Time, spelling)
		}
	}

	for data, gap := range map[string]time.Duration{
		"key,time\n1,23:59:59.5\n1,00:00:01\n":                             1500 * time.Millisecond,
		"key,time\n1,11:00 AM\n1,12:30 PM\n":                               90 * time.Minute,
		"key,date,time\n1,2025-04-03,10:00\n1,2025-04-05,10:00\n":          48 * time.Hour,
		"key,time\n1,03/04/2025 10:00\n1,03/04/2025 11:00\n":               time.Hour,
		"key,time\n1,12/04/2025\n1,13/04/2025\n":                           24 * time.Hour,
		"key,time\n1,2025-04-03\n1,2025-04-03 00:00:01.000000001\n":        time.Second + 1,
		"key,time_us\n1,-1\n1,1\n":                                         2 * time.Microsecond,
		"key,time\n1,1745417109.000000001\n1,1745417109.00000000300000004": 2,
	} {
		_, got := mustRead(t, data, options{})
		assert.Equal(t, gap, got[1].Time-got[0].Time, data)
	}
}

func TestChosenColumns(t *testing.T) {
	want := []request{{Key: hash("a"), Size: 10, Time: 5 * time.Millisecond}}
	for data, chosen := range map[string]columns{
		"at,User Name,n,key,op\n5,a,10,x,zap\n":    {Key: "user_name", Size: "n", Time: "AT", Op: "-"},
		"5,a,10\n":                                 {Key: "2", Size: "3", Time: "1"},
		"5 a 10\n":                                 {Key: "2", Size: "3", Time: "1"},
		"Export\nat;who;n\n5;a;10\n":               {Key: "2", Size: "3", Time: "1"},
		"time,who,size\n5,a,10\n":                  {Key: "who"},
		`{"at":5,"who":"a","bytes":10,"key":"no"}`: {Key: "who", Time: "at"},
	} {
		r, got, err := read(data, options{Columns: chosen, TimeUnit: time.Millisecond})
		require.NoError(t, err, data)
		assert.Equal(t, want, got, data)
		assert.Equal(t, traces.Info{Name: "t", Format: r.Info().Format, Sizes: true, Times: true, SampleRate: 1}, r.Info())
	}

	late := strings.Repeat("{\"key\":1}\n", 20_000) + `{"key":1,"op":"set"}`
	_, got := mustRead(t, late, options{Columns: columns{Op: "op"}})
	assert.Equal(t, traces.Set, got[20_000].Op)

	for want, o := range map[string]options{
		`t:1: size column: "n" is not among "key", "size"`: {Columns: columns{Size: "n"}},
		`t:1: key column: "3" is not among`:                {Columns: columns{Key: "3"}},
		"the arc format has a fixed layout":                {Format: "arc", Columns: columns{Key: "1"}},
		"is negative":                                      {TimeUnit: -1},
	} {
		_, _, err := read("key,size\n1,2\n", o)
		assert.ErrorContains(t, err, want)
	}
}

func TestAnAccessLogIsCutAtItsSpaces(t *testing.T) {
	const log = `10.0.0.1 - - [23/Apr/2025:14:05:09 +0000] "GET /a HTTP/1.1" 200 512 "-" "Mozilla/5.0 (X11; Linux) (KHTML, like Gecko)"
10.0.0.2 - - [23/Apr/2025:14:05:09 +0000] "GET /b HTTP/1.1" 200 64 "-" "Mozilla/5.0 (X11; Linux) (KHTML, like Gecko)"
`
	_, got := mustRead(t, log, options{Columns: columns{Key: "6", Size: "8"}})
	assert.Equal(t, []request{{Key: hash("GET /a HTTP/1.1"), Size: 512}, {Key: hash("GET /b HTTP/1.1"), Size: 64}}, got)
}

func TestALogIsNotTakenForKeys(t *testing.T) {
	for _, line := range []string{
		"2025-04-23T14:05:09Z GET /a", "[14:05:09] miss user:1", "Apr 23 14:05:09 web app: hit a", "INFO 1745417109 lookup a",
		"GET a\nSET a", "level=INFO user=a",
	} {
		_, _, err := read(strings.Repeat(line+"\n", 3), options{})
		assert.ErrorContains(t, err, "choose the key column", line)
	}
}

func TestFixedLayoutsAllowWhatASpreadsheetAdds(t *testing.T) {
	for _, line := range []string{"7,a,1,9,4,get,0", "0,20,512,R,0.5", "128166372003061629,hm,1,Read,1024,512,9"} {
		_, want := mustRead(t, strings.Repeat(line+"\n", 3), options{})
		_, got := mustRead(t, "sep=,\n"+strings.Repeat(line+",\n", 3)+",,,,,,,\n", options{})
		assert.Equal(t, want, got, line)
	}
}

func TestAPreflightRequestIsARead(t *testing.T) {
	_, got := mustRead(t, "method,url\nOPTIONS,1\nGET,1\n", options{})
	assert.Equal(t, gets(1, 1), got)
}
