package timerwheel

import (
	"math"
	"math/bits"
	"time"
)

// Tick is the wheel's resolution, about a millisecond.
const Tick time.Duration = 1 << tickBits

const (
	tickBits      = 20
	levelBits     = 6
	slotsPerLevel = 1 << levelBits
	levels        = 8 // enough digits for lastTick
)

// tick counts Ticks since the earliest Duration. Being unsigned and 45 bits
// wide, it neither changes sign nor overflows.
type tick uint64

// lastTick would start just after the latest Duration. It is taken to start on
// it, so that every deadline has a tick at or after it.
const lastTick tick = 1 << (64 - tickBits)

const signBit = 1 << 63

// tickAt returns the tick in which t lies.
func tickAt(t time.Duration) tick {
	if t == math.MaxInt64 {
		return lastTick
	}
	return tick(uint64(t)^signBit) >> tickBits
}

// tickAtOrAfter returns the first tick that starts no earlier than t.
func tickAtOrAfter(t time.Duration) tick {
	k := tickAt(t)
	if k.start() < t {
		k++
	}
	return k
}

func (k tick) start() time.Duration {
	if k == lastTick {
		return math.MaxInt64
	}
	return time.Duration(k<<tickBits ^ signBit)
}

// bucketStart returns the first tick of a bucket, in the turn of its level
// that k lies in.
func (k tick) bucketStart(level, slot int) tick {
	shift := level * levelBits
	return (k>>shift&^(slotsPerLevel-1) | tick(slot)) << shift
}

// bucketFor returns where a timer waits at now for the later tick due.
func bucketFor(due, now tick) ref {
	level := (bits.Len64(uint64(due^now)) - 1) / levelBits
	return bucket(level, int(due>>(level*levelBits)%slotsPerLevel))
}
