package project

import (
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var (
	heldBy   = regexp.MustCompile(`(?s)<!-- tests:(.*?)-->`)
	testFunc = regexp.MustCompile(`(?m)^func ((?:Test|Example)\w*)\(`)
)

// Each section of these pages ends with a comment that names the tests of its promises.
func TestThePromisesOfTheManualNameTheirTests(t *testing.T) {
	exists := map[string]bool{}
	for code := range maps.Values(filesEndingIn(t, "_test.go")) {
		for _, match := range testFunc.FindAllStringSubmatch(code, -1) {
			exists[match[1]] = true
		}
	}
	pages := filesEndingIn(t, ".md")
	for _, name := range []string{"docs/cache.md", "docs/loading.md", "docs/bytecache.md"} {
		for _, section := range strings.Split(pages[name], "\n## ")[1:] {
			title, _, _ := strings.Cut(section, "\n")
			assert.Regexp(t, heldBy, section, "%s: %q names no tests", name, title)
		}
		for _, match := range heldBy.FindAllStringSubmatch(pages[name], -1) {
			for test := range strings.FieldsSeq(match[1]) {
				assert.True(t, exists[test], "%s names %s, which is no test", name, test)
			}
		}
	}
}
