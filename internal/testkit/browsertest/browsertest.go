// Package browsertest loads pages in headless Chromium, for tests.
//
// It runs the browser named by WINNOW_CHROMIUM, or the first that it finds on PATH. Without one a
// test is skipped, or fails if CI is "true".
package browsertest

import (
	"bytes"
	"context"
	"image"
	"image/png"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const timeout = time.Minute

// Page is what the browser made of a document, once its scripts had run.
type Page struct {
	// DOM is the document, serialized.
	DOM string
	// Console holds the messages of the page's console: its errors, its warnings and what it logged.
	Console []string
	// Screenshot shows the top of the page, in a window 1280 pixels wide.
	Screenshot image.Image
}

var consoleLine = regexp.MustCompile(`(?m):CONSOLE[^\]]*\] (.*)$`)

// LoadHTML saves a document to a file, and loads that.
func LoadHTML(tb testing.TB, html string) Page {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "page.html")
	require.NoError(tb, os.WriteFile(path, []byte(html), 0o600))
	return Load(tb, (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String())
}

// Load loads an address, such as that of a test server.
func Load(tb testing.TB, address string) Page {
	tb.Helper()
	browser := find(tb)
	// The browser's helpers may write here a moment after it exits, which would fail tb.TempDir.
	dir, err := os.MkdirTemp("", "browsertest-")
	require.NoError(tb, err)
	defer os.RemoveAll(dir)

	screenshot := filepath.Join(dir, "page.png")
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + dir,
		"--enable-logging=stderr", "--virtual-time-budget=2000", "--window-size=1280,1600",
		"--dump-dom", "--screenshot=" + screenshot,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(tb.Context(), timeout)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, browser, append(args, address)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &stdout, &stderr, 10*time.Second
	require.NoError(tb, cmd.Run(), "%s said:\n%s", browser, &stderr)

	page := Page{DOM: stdout.String()}
	for _, match := range consoleLine.FindAllStringSubmatch(stderr.String(), -1) {
		page.Console = append(page.Console, match[1])
	}
	picture, err := os.ReadFile(screenshot)
	require.NoError(tb, err, "%s said:\n%s", browser, &stderr)
	page.Screenshot, err = png.Decode(bytes.NewReader(picture))
	require.NoError(tb, err)
	return page
}

func find(tb testing.TB) string {
	tb.Helper()
	if path := os.Getenv("WINNOW_CHROMIUM"); path != "" {
		return path
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "Chromium is not on PATH: install it (apt-get install chromium), or set WINNOW_CHROMIUM"
	if os.Getenv("CI") == "true" {
		tb.Fatal(missing)
	}
	tb.Skip(missing)
	return ""
}
