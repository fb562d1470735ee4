package command

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// defaultMemory leaves half, as a table that doubles briefly needs both its old and its new space.
// It is zero, for no limit, where the machine does not say what it has.
func defaultMemory() int64 {
	total, err := memlimit.ApplyFallback(memlimit.FromCgroup, memlimit.FromSystem)()
	if err != nil {
		return 0
	}
	if system, err := memlimit.FromSystem(); err == nil {
		total = min(total, system)
	}
	return int64(min(total, math.MaxInt) / 2)
}
