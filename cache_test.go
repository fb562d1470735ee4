package winnow_test

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWriteIsVisibleAtOnce(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 100})
	require.NoError(t, c.Set(1, 10))
	requireValue(t, c, 1, 10)
	fill(t, c, 0, 1000)
}
