package simulator

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/metrics"

	"github.com/dustin/go-humanize"
)

// ErrMemory is wrapped by the error of a run that passed [Options.MaxMemory].
var ErrMemory = errors.New("over the memory limit")

// checkMemory measures the heap instead of predicting it, so that it covers any policy's tables.
func checkMemory(limit int64) error {
	if limit == 0 || heapBytes() <= uint64(limit) {
		return nil
	}
	runtime.GC()
	if live := heapBytes(); live > uint64(limit) {
		return fmt.Errorf("%w: %s in use, %s allowed", ErrMemory, humanize.IBytes(live), humanize.IBytes(uint64(limit)))
	}
	return nil
}

func heapBytes() uint64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
