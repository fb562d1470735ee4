package traces_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

// The first release recorded both files, on a cache of 20 entries. In each of 100 steps, the service
// writes a new key and reads the keys of ages 0, 25 and 26. One never fills. The other does, but
// fails to the first time for every other key.
func TestFirstReleaseRecordingsShowWhetherWrittenKeysAreFilled(t *testing.T) {
	for file, fills := range map[string]bool{"v1-unfilled.winnow": false, "v1-filled.winnow": true} {
		r, err := traces.Open([]string{"testdata/" + file}, traces.Options{})
		require.NoError(t, err)
		requests := testtraces.ReadRequests(t, r)
		require.NoError(t, r.Close())
		assert.Zero(t, r.Info().Live)
		require.Len(t, requests, 100+100+75+74)

		lastStep := requests[len(requests)-4:]
		require.Equal(t, traces.Set, lastStep[0].Op)
		assert.Equal(t, !fills, lastStep[1].NoFill, "%s: a hit", file)
		assert.True(t, lastStep[2].NoFill, "%s: an unfilled miss", file)
	}
}
