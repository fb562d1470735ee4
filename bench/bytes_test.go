package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/traces"
)

func TestEveryByteCacheReplaysSmallAndLargeValues(t *testing.T) {
	for _, name := range byteCaches {
		for _, size := range []uint32{1, 4096, 100_000} {
			read := traces.Request{Key: 1, Size: size}
			misses, memory := replayBytes(name, []traces.Request{read, read, {Key: 1, Op: traces.Delete}, read, read}, 128<<20)
			assert.Equal(t, 2, misses, "%s, %d bytes", name, size)
			assert.Greater(t, memory, int64(size), name)
		}
	}
}
