package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRun(t *testing.T) {
	path := filepath.Join(t.TempDir(), "scores.db")
	var out strings.Builder
	require.NoError(t, run(t.Context(), path, &out))
	require.Equal(t, `write-through
  red reads as 7, and SQLite has 7
  red = -1 was rejected
  red reads as 7, and SQLite has 7
write-behind
  player49 reads as 9999, and SQLite has nothing
  blue = -1 failed for good
  10002 writes became 51 changes, in 6 transactions
  player49 reads as 9999, and SQLite has 9999
  red reads as nothing, and SQLite has nothing
`, out.String())

	db, err := openDatabase(t.Context(), path)
	require.NoError(t, err)
	defer db.Close()
	for i := range 50 {
		score, err := db.load(t.Context(), fmt.Sprint("player", i))
		require.NoError(t, err)
		require.Equal(t, 9950+i, score)
	}
}
