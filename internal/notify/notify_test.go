package notify

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/clock"
)

func newDispatcher(listener func(int)) *Dispatcher[int] {
	return New(listener, clock.New(clock.Source{}, false, 0))
}

func expect(d *Dispatcher[int], n int) (notices []int) {
	for i := range n {
		d.Expect()
		notices = append(notices, i)
	}
	return notices
}

func Example() {
	d := New(func(notice string) { fmt.Println(notice) }, clock.New(clock.Source{}, false, 0))
	d.Expect()
	d.Post([]string{"gone"})
	d.Close()
	// Output: gone
}

func TestAListenerThatEndsItsGoroutineLosesNoOtherCall(t *testing.T) {
	for name, give := range map[string]func(*Dispatcher[int], []int){
		"Deliver": (*Dispatcher[int]).Deliver, "Attend": (*Dispatcher[int]).Attend, "Post": (*Dispatcher[int]).Post,
	} {
		synctest.Test(t, func(t *testing.T) {
			var calls atomic.Int64
			d := newDispatcher(func(int) {
				calls.Add(1)
				runtime.Goexit()
			})
			go give(d, expect(d, 100))
			synctest.Wait()
			assert.EqualValues(t, 100, calls.Load(), name)
			assert.Zero(t, d.owed.Load(), name)
			assert.False(t, d.attended, name)
		})
	}
}

func TestCloseWaitsForANoticeThatIsStillOnItsWay(t *testing.T) {
	for name, within := range map[string]func(*Dispatcher[func()], func()){
		"by its owner":  func(_ *Dispatcher[func()], f func()) { f() },
		"by a listener": func(d *Dispatcher[func()], f func()) { d.Expect(); d.Deliver([]func(){f}) },
	} {
		synctest.Test(t, func(t *testing.T) {
			var calls, atClose atomic.Int64
			d := New(func(notice func()) { notice() }, clock.New(clock.Source{}, false, 0))
			d.Expect()
			go within(d, func() {
				d.Close()
				atClose.Store(calls.Load())
			})
			synctest.Wait()
			d.Deliver([]func(){func() { calls.Add(1) }})
			synctest.Wait()
			assert.EqualValues(t, 1, atClose.Load(), name)
		})
	}
}

func TestAListenerIsRecognisedAtAnyDepth(t *testing.T) {
	var below func(depth int) bool
	below = func(depth int) bool {
		if depth == 0 {
			return inListener()
		}
		return below(depth - 1)
	}
	for _, depth := range []int{0, 60, 61, 62, 63, 1000} {
		within := false
		newDispatcher(func(depth int) { within = below(depth) }).Deliver([]int{depth})
		assert.True(t, within, depth)
		assert.False(t, below(depth), depth)
	}
}
