package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/simulator/command"
	"github.com/winnow/winnow/simulator/policytest"
)

func TestConforms(t *testing.T) {
	if err := policytest.Check(definition); err != nil {
		t.Fatal(err)
	}
}

func TestOutlastsAScanThatFlushesLRU(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.txt")
	require.NoError(t, os.WriteFile(path, []byte("a\nb\nx\ny\na\nb\n"), 0o600))

	var stdout, stderr strings.Builder
	args := []string{"simulate", path, "--format", "keys", "--policy", "bouncer:memory=2,lru", "--size", "2", "--output", "csv"}
	require.Zero(t, command.Run(t.Context(), args, &stdout, &stderr, definition), stderr.String())

	assert.Contains(t, stdout.String(), ",bouncer:memory=2,2,6,2,4,")
	assert.Contains(t, stdout.String(), ",lru,2,6,0,6,")
}
