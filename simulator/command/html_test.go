package command_test

import (
	"image/color"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/testkit/browsertest"
)

func TestTheReportDrawsInABrowser(t *testing.T) {
	name := "<b>&.csv"
	if runtime.GOOS == "windows" {
		t.Skip("a file cannot have that name")
	}
	inDir(t, map[string]string{name: sample})
	html := winnow(t, "simulate --policy lru,fifo --size 1,2,3 --output html "+name)
	assert.NotRegexp(t, `https?:|src=|url\(|@import`, html, "the page stands alone")

	page := browsertest.LoadHTML(t, html)
	assert.Empty(t, page.Console)
	assert.Contains(t, page.DOM, "<h2>&lt;b&gt;&amp;.csv</h2>")
	assert.Contains(t, page.DOM, "<title>lru: 62.5% at 3</title>")
	assert.Equal(t, 3*2, strings.Count(page.DOM, "<polyline"), "three line charts of two policies")

	firstSeries, pixels := color.RGBA{R: 0x23, G: 0x74, B: 0xe1, A: 0xff}, 0
	for y := range 500 { // the first row of charts
		for x := range page.Screenshot.Bounds().Dx() {
			if color.RGBAModel.Convert(page.Screenshot.At(x, y)) == firstSeries {
				pixels++
			}
		}
	}
	assert.Greater(t, pixels, 100)
}

func TestEveryCommandHasAnHTMLForm(t *testing.T) {
	inDir(t, nil)
	for line, want := range map[string]string{
		"inspect t.csv":                      "<h3>Reuse distances</h3>",
		"policies":                           "Corbató",
		"simulate t.csv --target 50%":        `class="bars"`,
		"simulate t.csv t.csv --each":        `<p class="finding">`,
		"simulate t.csv --size 2 --each":     "<h3>Hit ratio at 2 entries</h3>",
		"simulate t.csv --size 2 --timeline": "from read",
	} {
		html := winnow(t, line+" --output html")
		assert.Contains(t, html, want)
		assert.NotRegexp(t, `NaN|ZgotmplZ`, html)
	}
}
