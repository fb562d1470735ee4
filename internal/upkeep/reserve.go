package upkeep

import (
	"github.com/winnow/winnow/buffer"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/footprint"
	"github.com/winnow/winnow/policy"
	"github.com/winnow/winnow/timerwheel"
)

// Under a limit in bytes, each entry pays a fixed share of the cache's structures. Those
// grow in steps, and take more than that in a small cache. So they are measured now and
// then, and what the shares leave unpaid is kept back from the policy's capacity.
//
// Everything in this file needs the lock.

const (
	// They are measured after this share of the entries has arrived or left, plus a few.
	entriesPerMeasuring, fewArrivals = 32, 16
	// Structures that are larger than this part of the limit are about to shrink.
	limitPerReserve = 2
)

type reserve struct {
	bytes int64
	dueIn int // arrivals
	dueAt int // entries, since those that leave stop paying at once
}

// structures are the parts that grow with the entries, besides the table.
type structures struct {
	policy        *policy.Policy
	wheel         *timerwheel.Wheel
	slots         slots
	reads, misses *buffer.Lossy
}

var structureMeter = footprint.NewMeter[structures](func(footprint.Doubt) {})

func (u *Upkeep[K, V]) countArrivals(n int) {
	if u.reserve.dueIn -= n; u.reserve.dueIn < 0 && u.stage == notShrinking || u.slots.taken < u.reserve.dueAt {
		u.measureStructures()
	}
}

func (u *Upkeep[K, V]) measureStructures() {
	unpaid := structureMeter.Measure(&structures{u.policy, u.wheel, u.slots, &u.reads, &u.misses}, 0, contents.NoLimit) +
		u.contents.Table.Bytes() - int64(u.slots.taken)*contents.StructureBytes
	if u.wheel != nil {
		unpaid -= int64(u.wheel.Len()) * contents.TimerBytes
	}
	u.setReserve(min(max(unpaid, 0), u.contents.Limit.Load()/limitPerReserve))
}

func (u *Upkeep[K, V]) setReserve(bytes int64) {
	step := u.slots.taken/entriesPerMeasuring + fewArrivals
	u.reserve = reserve{bytes, step, u.slots.taken - step}
	u.resizePolicy()
}

// suspendReserve is for a new limit. Until the structures have followed it, to keep room for
// them would evict for nothing.
func (u *Upkeep[K, V]) suspendReserve() {
	u.setReserve(0)
	u.reserve.dueAt = 0
}
