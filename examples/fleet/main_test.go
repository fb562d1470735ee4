package main

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
)

func TestFleet(t *testing.T) {
	server := redistest.Start(t)
	for _, addr := range []string{"", server.Addr, server.Addr} {
		var out strings.Builder
		require.NoError(t, run(addr, &out))
		assert.Equal(t, 4, strings.Count(out.String(), "from 1 query"))
		assert.Equal(t, 9, strings.Count(out.String(), "had dropped it"))
	}
	server.Kill()
	require.ErrorContains(t, run(server.Addr, io.Discard), "no primary Redis server answered")
}
