package upkeep

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAFloodOfMissesCostsEachWriteABoundedTime(t *testing.T) {
	u, write := newUpkeepWith(Config{}, 100)
	// flood returns how many misses are recorded before the rest are ignored.
	flood := func() (heeded int) {
		for ; u.heeding.Load() && heeded < 1_000_000; heeded++ {
			u.RecordMiss(uint32(heeded) * 0x9e3779b1)
		}
		return heeded
	}
	assert.Equal(t, minMissAllowance, flood())
	heeded := 0
	for key := range 1000 {
		write(key)
		heeded += flood()
	}
	assert.InDelta(t, missesPerPass+missesPerArrival, heeded/1000, 1)
}
