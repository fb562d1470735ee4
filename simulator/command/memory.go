package command

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// defaultMemory leaves half, as a table that doubles briefly needs both its old and its new space.
// It is zero, for no limit, where the machine does not say what it has.
func defaultMemory() int64 {
	total, limited := addressSpaceLeft()
	for _, provider := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		if has, err := provider(); err == nil {
			total, limited = min(total, has), true
		}
	}
	if !limited {
		return 0
	}
	return max(int64(min(total, math.MaxInt)/2), 1)
}

// memoryAdvice follows the news that memory has run out.
func memoryAdvice() string {
	more := "raise --memory"
	if _, limited := addressSpaceLeft(); limited {
		more = "raise the\nlimit on the address space (ulimit -v or -d), of which --memory takes half by default"
	}
	return "Each cache needs memory for its entries. Opt, belady, inspect and any size that is not fixed\n" +
		"also need some for every distinct key. Take a share of the keys (--sample 1%), or " + more
}
