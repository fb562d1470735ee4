package timerwheel

import (
	"math"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	year      = 365 * 24 * time.Hour
	unlimited = math.MaxInt
)

// owner keeps the deadlines for a wheel, as a cache would.
type owner struct {
	*Wheel
	deadlines map[ID]time.Duration
	asked     int
}

func newOwner(now time.Duration) *owner {
	o := &owner{deadlines: map[ID]time.Duration{}}
	o.Wheel = New(now, func(id ID) time.Duration {
		o.asked++
		return o.deadlines[id]
	})
	return o
}

// checkedOwner is an owner whose wheel is checked when the test ends.
func checkedOwner(t *testing.T, now time.Duration) *owner {
	o := newOwner(now)
	t.Cleanup(func() { assert.NoError(t, o.Check()) })
	return o
}

func (o *owner) set(id ID, at time.Duration) {
	o.deadlines[id] = at
	o.Schedule(id, at)
}

func (o *owner) advance(now time.Duration) (fired []ID) {
	o.Advance(now, unlimited, func(id ID) { fired = append(fired, id) })
	return fired
}

func TestDeadlinesAroundEachLevelsEdge(t *testing.T) {
	offsets := []time.Duration{-Tick - 1, -Tick, -1, 0, 1, Tick, Tick + 1}
	for level := range levels {
		span := Tick << (level * levelBits)
		for _, origin := range []time.Duration{0, 12345, -span, -span / 2, math.MinInt64} {
			edge := origin + span + 2*Tick
			edge -= edge % span
			fill := func() *owner {
				o := checkedOwner(t, origin)
				for id, offset := range offsets {
					o.set(ID(id), edge+offset)
				}
				return o
			}

			jumper := fill()
			assert.Len(t, jumper.advance(edge+3*Tick), len(offsets), "one jump, level %d, origin %d", level, origin)

			stepper := fill()
			var fired []ID
			const step = Tick / 4
			for now := max(origin, edge-Tick-step); now < edge+3*Tick; now += step {
				for _, id := range stepper.advance(now) {
					late := now - stepper.deadlines[id]
					assert.True(t, 0 <= late && late < Tick, "%v late, level %d, origin %d", late, level, origin)
					fired = append(fired, id)
				}
			}
			assert.ElementsMatch(t, []ID{0, 1, 2, 3, 4, 5, 6}, fired, "small steps, level %d, origin %d", level, origin)
		}
	}
}

func TestScheduleMovesATimer(t *testing.T) {
	o := checkedOwner(t, 0)
	o.set(0, time.Hour)
	o.set(0, time.Second)
	assert.Equal(t, 1, o.Len())
	assert.Equal(t, []ID{0}, o.advance(time.Second+Tick))

	o.set(0, time.Minute)
	o.Cancel(0)
	o.set(0, 2*time.Minute)
	assert.Empty(t, o.advance(2*time.Minute-1))
	assert.Equal(t, []ID{0}, o.advance(2*time.Minute+Tick))
	assert.Empty(t, o.advance(year))
	assert.Zero(t, o.Len())
}

func TestDeadlinePutOffWithoutACall(t *testing.T) {
	o := checkedOwner(t, 0)
	o.set(0, time.Second)
	o.deadlines[0] = time.Hour
	assert.Empty(t, o.advance(time.Hour-1))
	assert.Equal(t, []ID{0}, o.advance(time.Hour+Tick))
}

func TestPastTimeFiresWithoutTimeMoving(t *testing.T) {
	const now = time.Hour + 1
	o := checkedOwner(t, now)
	o.set(0, now)
	o.set(1, math.MinInt64)
	assert.ElementsMatch(t, []ID{0, 1}, o.advance(now))
}

func TestCancelIgnoresUnknownTimers(t *testing.T) {
	o := checkedOwner(t, 0)
	o.set(1, time.Second)
	for _, id := range []ID{0, 2, 1 << 20, maxID + 1, math.MaxUint32} {
		o.Cancel(id)
	}
	assert.Equal(t, 1, o.Len())
}

func TestScheduleRefusesAHugeID(t *testing.T) {
	assert.PanicsWithValue(t, "timerwheel: ID 1073741824 is above the largest, 1073741823", func() {
		checkedOwner(t, 0).Schedule(1<<30, 0)
	})
}

func TestWorkDoesNotGrowWithAJump(t *testing.T) {
	const timers = 1000
	o := checkedOwner(t, 0)
	for id := range ID(timers) {
		o.set(id, time.Duration(id+1)*(year/20))
	}

	assert.Len(t, o.advance(25*year+time.Second), timers/2)
	assert.LessOrEqual(t, o.asked, timers)

	o.asked = 0
	assert.Empty(t, o.advance(0))
	assert.Equal(t, timers/2, o.asked, "going back looks at each timer once")
	assert.Len(t, o.advance(51*year), timers/2)
}

func TestSettingTheClockBackAsksAgain(t *testing.T) {
	o := checkedOwner(t, year)
	o.set(0, year+time.Hour)
	o.set(1, 2*year)
	o.deadlines[0] = 0
	assert.Equal(t, []ID{0}, o.advance(year-1))
}

func TestTheEndsOfTime(t *testing.T) {
	o := checkedOwner(t, math.MinInt64)
	o.set(0, math.MinInt64+1)
	o.set(1, math.MaxInt64)
	assert.Equal(t, []ID{0}, o.advance(math.MinInt64+Tick))
	assert.Empty(t, o.advance(math.MaxInt64-1))
	next, _ := o.Next()
	assert.Equal(t, time.Duration(math.MaxInt64), next)
	assert.Equal(t, []ID{1}, o.advance(next))
}

func TestBudgetCoversTimersThatOnlyMove(t *testing.T) {
	o := checkedOwner(t, 0)
	for id := range ID(100) {
		o.set(id, time.Hour)
	}
	now, _ := o.Next()
	require.Less(t, now, time.Hour)
	early := func(id ID) { t.Errorf("timer %d fired early", id) }

	assert.False(t, o.Advance(now, 0, early))
	for pass := 1; pass <= 10; pass++ {
		next, _ := o.Next()
		assert.Equal(t, now, next)
		assert.Equal(t, pass == 10, o.Advance(now, 10, early))
		assert.Equal(t, 10*pass, o.asked)
	}
}

func TestFireMayScheduleAndCancel(t *testing.T) {
	o := checkedOwner(t, 0)
	o.set(0, time.Second)
	o.set(1, time.Second)
	var fired []ID
	done := o.Advance(time.Minute, unlimited, func(id ID) {
		fired = append(fired, id)
		o.Cancel(1)
		o.set(id, 0)             // in the past, which must not prolong this pass
		o.set(10_000, time.Hour) // grows the wheel's memory
	})
	assert.True(t, done)
	assert.Equal(t, []ID{0}, fired)
	assert.Equal(t, []ID{0}, o.advance(time.Minute))
	assert.Equal(t, []ID{10_000}, o.advance(year))
}

func TestDeadlineMayScheduleAndCancel(t *testing.T) {
	var w *Wheel
	w = New(0, func(id ID) time.Duration {
		switch id {
		case 0:
			w.Cancel(0)
			w.Cancel(1)
		case 2:
			w.Schedule(2, time.Hour)
		}
		return 0
	})
	for id := range ID(4) {
		w.Schedule(id, time.Second)
	}
	var fired []ID
	w.Advance(time.Minute, unlimited, func(id ID) { fired = append(fired, id) })
	assert.Equal(t, []ID{3}, fired)
	assert.Equal(t, 1, w.Len())
	assert.NoError(t, w.Check())
}

func TestAnIdleOwnerWakesOncePerLevel(t *testing.T) {
	o := checkedOwner(t, 0)
	o.set(0, 200*year+12345*time.Second)
	wakes := 0
	for now, ok := o.Next(); ok; now, ok = o.Next() {
		o.advance(now)
		wakes++
		require.LessOrEqual(t, wakes, levels)
	}
	assert.Zero(t, o.Len())
}

func TestMemoryFollowsIDsNotTraffic(t *testing.T) {
	w := New(0, func(ID) time.Duration { return year })
	for i := range ID(1_000_000) {
		w.Cancel(i % 1000)
		w.Schedule(i%1000, year+time.Duration(i)*time.Second)
	}
	assert.Equal(t, 1000, w.Len())
	assert.Less(t, w.lists.timers.Len(), 2000)
	assert.EqualValues(t, 8, unsafe.Sizeof(node{}))
	assert.NoError(t, w.Check())
}

func TestCheckFindsDamage(t *testing.T) {
	for want, damage := range map[string]func(*Wheel){
		"the count is":          func(w *Wheel) { w.lists.count++ },
		"3 have links":          func(w *Wheel) { w.lists.timers.Grow(3); w.lists.timers.At(2).next = pending },
		"which leads back to":   func(w *Wheel) { w.lists.timers.At(1).next = firstTimer },
		"leads out of the list": func(w *Wheel) { w.lists.timers.At(1).next = unlinked },
		"marked occupied":       func(w *Wheel) { w.lists.occupied[0] = 2 },
		"its time has passed":   func(w *Wheel) { w.now = time.Second },
	} {
		o := newOwner(0)
		o.set(0, time.Second)
		o.set(1, time.Second)
		damage(o.Wheel)
		assert.ErrorContains(t, o.Check(), want)
	}
}

// BenchmarkLifecycle follows a timer from Schedule to firing, with about a
// million others waiting.
func BenchmarkLifecycle(b *testing.B) {
	const timers, gap = 1 << 20, time.Hour >> 20
	deadlines := make([]time.Duration, timers)
	w := New(0, func(id ID) time.Duration { return deadlines[id] })
	var now time.Duration
	set := func(id ID) {
		deadlines[id] = now + time.Hour
		w.Schedule(id, deadlines[id])
	}
	for id := range ID(timers) {
		now += gap
		set(id)
	}
	for b.Loop() {
		now += gap
		w.Advance(now, unlimited, set)
	}
}

func TestTrimKeepsTheTimersBelowIt(t *testing.T) {
	w := New(0, func(ID) time.Duration { return time.Second })
	for _, id := range []ID{3, 9, 100_000} {
		w.Schedule(id, time.Second)
	}
	w.Cancel(100_000)
	w.Trim(10)
	w.Cancel(100_000)
	w.Schedule(5000, time.Second)
	require.NoError(t, w.Check())
	var fired []ID
	w.Advance(time.Minute, 10, func(id ID) { fired = append(fired, id) })
	assert.ElementsMatch(t, []ID{3, 9, 5000}, fired)
}
