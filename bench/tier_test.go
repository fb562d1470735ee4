package main

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
)

func TestTierPrintsItsTables(t *testing.T) {
	redistest.Start(t) // to skip if there is no server to run
	var out strings.Builder
	require.NoError(t, run(strings.Fields("tier -workloads redis,invalidation,fan-out -rounds 1 -duration 1ms"), &out, io.Discard))
	assert.Regexp(t, `\| speed, as a ratio to GET +\| +1\.00 \| +\d+\.\d\d \|`, out.String())
	assert.Regexp(t, `\| loads, most +\| +0\.00 \| +0\.00 \| +0\.00 \| +1\.00 \|`, out.String())
	assert.Regexp(t, `\| GETs on the server, least +\| +1\.00 \|`, out.String())
	assert.Regexp(t, `\| median, in GETs +\| +1\.0 \|`, out.String())
	assert.Contains(t, out.String(), "by the number of instances")
}
