package command_test

import (
	"cmp"
	"image/color"
	"maps"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
	assert.Contains(t, page.DOM, "<title>lru: 62.5% at 3 entries</title>")
	assert.Equal(t, 4*2, strings.Count(page.DOM, "<polyline"), "four line charts of two policies")

	lru, pixels := color.RGBA{R: 0x94, G: 0x63, B: 0xd8, A: 0xff}, 0
	for y := range page.Screenshot.Bounds().Dy() {
		for x := range page.Screenshot.Bounds().Dx() {
			if color.RGBAModel.Convert(page.Screenshot.At(x, y)) == lru {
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

func TestAPolicyKeepsItsColor(t *testing.T) {
	inDir(t, nil)
	looks := map[string]string{}
	for _, flags := range []string{"--policy all", "--policy lru,s3fifo:small=0.1/0.2,arc", "--policy arc,lru --target 50%", "t.csv --each --policy sieve,lru,arc"} {
		page := winnow(t, "simulate t.csv --output html "+flags)
		lines := regexp.MustCompile(`(?s)class="series (color[^"]+)".*?</i>([^<]+)`).FindAllStringSubmatch(page, -1)
		for _, m := range regexp.MustCompile(`<span>([^<]+)</span>(?:<span><i|<svg) class="(color[^"]+)"`).FindAllStringSubmatch(page, -1) {
			lines = append(lines, []string{"", m[2], m[1]})
		}
		require.NotEmpty(t, lines, flags)
		for _, m := range lines {
			looks[m[2]] = cmp.Or(looks[m[2]], m[1])
			assert.Equal(t, looks[m[2]], m[1], "%s with %s", m[2], flags)
		}
	}
	assert.Len(t, slices.Compact(slices.Sorted(maps.Values(looks))), len(looks), "no two look alike")
}

func TestTheLabelsOfBarsHaveTwoDecimals(t *testing.T) {
	inDir(t, map[string]string{"half.txt": "1\n1\n"})
	assert.Contains(t, winnow(t, "simulate half.txt --policy lru,fifo --size 1 --output html"), "<span>50.00%</span>")
}
