package winnow_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func runGo(t *testing.T, env []string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return string(out)
}

func TestImportsOnlyTheStandardLibraryAndTwoModules(t *testing.T) {
	modules := strings.Fields(runGo(t, nil, "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "."))
	require.NotEmpty(t, modules)
	assert.Subset(t, []string{"github.com/winnow/winnow", "github.com/cespare/xxhash/v2", "golang.org/x/sync"}, modules)
}

// Generic code is compiled only where it is instantiated, hence the package in testdata.
// The two platforms differ from the usual one in word size, system and processor.
// Nothing runs the result, so it is not optimized.
func TestBuildsForOtherPlatforms(t *testing.T) {
	if testing.Short() || os.Getenv("CI") != "true" {
		t.Skip("compiles part of the standard library twice; CI=true runs it")
	}
	for _, platform := range []string{"linux/386", "windows/arm64"} {
		t.Run(platform, func(t *testing.T) {
			goos, goarch, _ := strings.Cut(platform, "/")
			runGo(t, []string{"GOOS=" + goos, "GOARCH=" + goarch, "CGO_ENABLED=0"}, "build", "-gcflags=all=-N -l", "./testdata/instance")
		})
	}
}
