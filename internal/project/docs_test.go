package project

import (
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	goSample = regexp.MustCompile("(?ms)^ *```go\n(.*?)^ *```")
	fenced   = regexp.MustCompile("(?ms)^ *```.*?^ *```|`[^`\n]*`")
	link     = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInID  = regexp.MustCompile(`[^\pL\pN _-]`)
)

// A sample that stands word for word in a Go file is compiled along with it.
func TestEveryGoSampleIsCompiled(t *testing.T) {
	var source strings.Builder
	for code := range maps.Values(filesEndingIn(t, ".go")) {
		source.WriteString(withoutLayout(code) + "\n")
	}
	samples := 0
	for name, page := range filesEndingIn(t, ".md") {
		for _, match := range goSample.FindAllStringSubmatch(page, -1) {
			samples++
			if !strings.Contains(source.String(), withoutLayout(match[1])) {
				t.Errorf("%s: this sample is in no Go file; add it to an Example:\n%s", name, match[1])
			}
		}
	}
	require.Positive(t, samples)
}

func withoutLayout(code string) string { return strings.Join(strings.Fields(code), " ") }

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	pages := filesEndingIn(t, ".md")
	for name, page := range pages {
		for _, match := range link.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(match[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			_, err := os.Stat(path.Join(root, target))
			assert.NoError(t, err, "%s links to %s", name, match[1])
			if anchor != "" {
				assert.Contains(t, anchors(pages[target]), anchor, "%s links to %s", name, match[1])
			}
		}
	}
}

func anchors(page string) (ids []string) {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		ids = append(ids, strings.ReplaceAll(notInID.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return ids
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	pages := filesEndingIn(t, ".md")
	for _, name := range slices.Sorted(maps.Keys(pages)) {
		if path.Dir(name) == "docs" && !strings.Contains(pages["README.md"], "("+name+")") {
			t.Errorf("README.md does not link to %s", name)
		}
	}
}
