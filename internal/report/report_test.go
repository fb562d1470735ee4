package report_test

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"log"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/internal/testkit/browsertest"
)

func documentOf(t report.Table) *report.Document {
	return &report.Document{Sections: []report.Section{{Tables: []report.Table{t}}}, CSV: t, JSON: []report.Table{t}}
}

func Example() {
	document := documentOf(report.Table{
		Title:   "runs",
		Columns: []string{"name", "calls", "share"},
		Rows: [][]report.Cell{
			{report.Text("first"), report.Int(12345), report.Percent(-0.25, 1)},
			{report.Text("2nd"), report.Int(7), report.Percent(math.NaN(), 1)},
		},
	})
	for _, format := range []string{"table", "csv", "json"} {
		if err := document.Write(os.Stdout, format); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// runs
	// name    calls  share
	// first  12,345  -25.0
	// 2nd         7      -
	// name,calls,share
	// first,12345,-0.25
	// 2nd,7,
	// {
	//   "version": 1,
	//   "runs": [
	//     {"name": "first", "calls": 12345, "share": -0.25},
	//     {"name": "2nd", "calls": 7, "share": null}
	//   ]
	// }
}

func render(t *testing.T, d *report.Document, format string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, d.Write(&out, format))
	return out.String()
}

func named(name string) *report.Document {
	return documentOf(report.Table{Title: "t", Columns: []string{"name"}, Rows: [][]report.Cell{{report.Text(name)}}})
}

func TestTextStaysTextInASpreadsheet(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@sum(a1)": "'@sum(a1)", "  =1": "'  =1", "\t=1": "'\t=1",
		"a;=1": "a;'=1", "a\n=1": "a\n'=1", "w-tinylfu:window=0.2": "w-tinylfu:window=0.2", `a,"b"`: `a,"b"`, "caf\xe9": "caf\uFFFD",
	} {
		rows, err := csv.NewReader(strings.NewReader(render(t, named(name), "csv"))).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, want, rows[1][0])
	}
}

func TestTextStaysTextInJSONAndOnATerminal(t *testing.T) {
	const name = "é\x1b[2J\"\n\u202e"
	var decoded struct{ T []struct{ Name string } }
	require.NoError(t, json.Unmarshal([]byte(render(t, named(name), "json")), &decoded))
	assert.Equal(t, name, decoded.T[0].Name)
	assert.Equal(t, "t\nname\n"+`é\x1b[2J"\n\u202e`+"\n", render(t, named(name), "table"))
}

func TestAWideTableIsTransposed(t *testing.T) {
	wide, narrow := strings.Repeat("x", 50), report.Table{Columns: []string{"size", "a"}, Rows: [][]report.Cell{{report.Int(1), report.Int(2)}}}
	assert.Equal(t, narrow, narrow.Fitted("policy"))

	table := report.Table{Columns: []string{"size", wide, wide}, Rows: [][]report.Cell{{report.Int(1000), report.Int(2), report.Int(3)}}}
	assert.Equal(t, report.Table{
		Columns: []string{"policy", "1,000"},
		Rows:    [][]report.Cell{{report.Text(wide), report.Int(2)}, {report.Text(wide), report.Int(3)}},
	}, table.Fitted("policy"))
}

func chartPage(t *testing.T, c report.Chart) string {
	t.Helper()
	return render(t, &report.Document{Sections: []report.Section{{Charts: []report.Chart{c}}}}, "html")
}

func TestAxesHaveRoundTicks(t *testing.T) {
	xTick := regexp.MustCompile(`dy="18">([^<]*)<`)
	for _, test := range []struct {
		axis      report.Axis
		low, high float64
		want      string
	}{
		{report.Axis{}, 3, 114_000, "0|20k|40k|60k|80k|100k"},
		{report.Axis{Unit: report.Ratio}, -0.1, 0.3, "-10%|0%|10%|20%|30%"},
		{report.Axis{Unit: report.Seconds}, 0, 1.2, "0s|200ms|400ms|600ms|800ms|1s|1.2s"},
		{report.Axis{Log: true}, 10, 5700, "10|30|100|300|1k|3k"},
		{report.Axis{Log: true}, 110, 120, "110|120"},
		{report.Axis{Log: true, Unit: report.Bytes}, 2e6, 2e9, "4 MiB|16 MiB|64 MiB|256 MiB|1 GiB"},
	} {
		page := chartPage(t, report.Chart{X: test.axis, Series: []report.Series{{Points: []report.Point{{X: test.low}, {X: test.high}}}}})
		var labels []string
		for _, match := range xTick.FindAllStringSubmatch(page, -1) {
			labels = append(labels, match[1])
		}
		assert.Equal(t, test.want, strings.Join(labels, "|"))
	}
}

func TestPointsLandWhereTheAxesSay(t *testing.T) {
	page := chartPage(t, report.Chart{X: report.Axis{Log: true}, Series: []report.Series{{Points: []report.Point{{X: 1, Y: 0}, {X: 10, Y: 5}, {X: 100, Y: 10}}}}})
	assert.Contains(t, page, `points="58,268 297,140 536,12 "`)
}

func TestOddDataDrawsCleanly(t *testing.T) {
	for _, points := range [][]report.Point{nil, {{}}, {{X: 5, Y: 5}}, {{X: 1, Y: math.NaN()}, {X: math.Inf(1), Y: 1}}, {{X: 1, Y: 0}, {X: 1 << 53, Y: 0}}} {
		for _, c := range []report.Chart{{}, {X: report.Axis{Log: true}, Y: report.Axis{Log: true}}, {Bars: true}} {
			c.Series = []report.Series{{Points: points}}
			assert.NotRegexp(t, `NaN|Inf|ZgotmplZ`, chartPage(t, c), "%v", c)
		}
	}
}

func TestTextStaysTextInABrowser(t *testing.T) {
	const name = `</title></style></svg>"'><img src=x onerror=alert(1)><script>console.log(1)</script>`
	axis, series := report.Axis{Label: name}, []report.Series{{Name: name, Points: []report.Point{{X: 1, Y: 1}, {X: 2, Y: 3}}}}
	page := browsertest.LoadHTML(t, render(t, &report.Document{Title: name, Summary: name, Sections: []report.Section{{
		Title: name, Facts: []string{name}, Finding: name, Warnings: []string{name},
		Advice: &report.Advice{Paragraphs: []string{name}, Code: []string{name}},
		Charts: []report.Chart{{Title: name, Note: name, X: axis, Y: axis, Series: series, Marks: []report.Mark{{X: 1, Label: name}}}, {Series: series, Bars: true}, {Series: series, Boxes: true}},
		Tables: []report.Table{{Title: name, Note: name, Columns: []string{name}, Rows: [][]report.Cell{{report.Text(name)}}}},
	}}}, "html"))

	assert.Empty(t, page.Console)
	withoutAttributes := regexp.MustCompile(`aria-label="[^"]*"`).ReplaceAllString(page.DOM, "")
	assert.NotRegexp(t, `<img|<script`, withoutAttributes)
	assert.Equal(t, 25, strings.Count(withoutAttributes, "&lt;script&gt;"))
}

type fullDisk struct{}

var errFull = errors.New("disk full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAFailedWriteIsReported(t *testing.T) {
	for _, format := range report.Formats() {
		assert.ErrorIs(t, named("a").Write(fullDisk{}, format), errFull, format)
	}
}

func TestSpreadInterpolatesAsPandasDoes(t *testing.T) {
	assert.Equal(t, report.Spread{Mean: 40, P10: 4, P25: 10, Median: 20, P75: 70, P90: 88}, report.SpreadOf([]float64{100, 0, 20, 10, 70}))
	assert.True(t, math.IsNaN(report.SpreadOf(nil).Median))
}

func TestABoxLandsWhereItsAxisSays(t *testing.T) {
	page := chartPage(t, report.Chart{Boxes: true, Series: []report.Series{{Points: []report.Point{{Y: 100}, {Y: 0}, {Y: 20}, {Y: 10}, {Y: 70}}}, {}}})
	assert.Contains(t, page, `<rect x="10%" width="60%"`)
	assert.Contains(t, page, `<line x1="4%" x2="88%"`)
	assert.Contains(t, page, `<circle cx="40%"`)
	assert.Equal(t, 1, strings.Count(page, "<rect"), "a series without values has no box")
}
