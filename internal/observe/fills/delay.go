package fills

import "math/bits"

// A delay is the number of calls from a read to a write, in classes that double.
type delay uint8

const (
	atOnce     delay = 0
	atOnceBits       = 4 // under 16 calls
	delays           = 32 - atOnceBits + 1
)

func delayOf(calls uint32) delay { return delay(bits.Len32(calls >> atOnceBits)) }

// followUps counts reads, and after what delay their keys were written.
type followUps struct {
	opened   uint32
	answered [delays]uint32
	// ripe counts the reads that are old enough to have been answered after each
	// delay. ripening is what it will be next.
	ripe, ripening [delays]uint32
}

func (f *followUps) open() {
	if f.opened++; f.opened < memory {
		return
	}
	f.opened /= 2
	for d := range delays {
		f.answered[d] /= 2
		f.ripe[d] /= 2
		f.ripening[d] /= 2
	}
}

func (f *followUps) answer(d delay) { f.answered[d]++ }

// age is called at every call. A class ripens each time its least delay has passed.
func (f *followUps) age(now uint32) {
	for d := 1; d < delays && now&(1<<(d+atOnceBits-1)-1) == 0; d++ {
		f.ripe[d], f.ripening[d] = f.ripening[d], f.opened
	}
}
