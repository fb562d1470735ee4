package policytest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/policytest"
)

func ExampleCheck() {
	fmt.Println(policytest.Check(simulator.LRU()))
	// Output: <nil>
}

// onAdd is a policy that heeds nothing else.
type onAdd func(simulator.Slot)

func (f onAdd) Add(s simulator.Slot) { f(s) }
func (onAdd) Hit(simulator.Slot)     {}
func (onAdd) Remove(simulator.Slot)  {}

func TestCheckCatchesEachBrokenRule(t *testing.T) {
	calls := 0
	fifo := func(c *simulator.Cache) onAdd {
		queue := c.NewQueue()
		return func(s simulator.Slot) {
			for queue.PushFront(s); c.Overfull(); {
				c.Evict(queue.Back())
			}
		}
	}
	for _, test := range []struct {
		name, want string
		params     []simulator.Param
		new        func(*simulator.Cache) onAdd
	}{
		{"never evicts", "left 2 in a cache of 1", nil, func(*simulator.Cache) onAdd { return func(simulator.Slot) {} }},
		{"evicts once", "in a cache of 99", nil, func(c *simulator.Cache) onAdd {
			queue := c.NewQueue()
			return func(s simulator.Slot) {
				if queue.PushFront(s); c.Overfull() {
					c.Evict(queue.Back())
				}
			}
		}},
		{"ignores removals", "which holds no entry", nil, func(c *simulator.Cache) onAdd {
			var order []simulator.Slot
			return func(s simulator.Slot) {
				for order = append(order, s); c.Overfull(); order = order[1:] {
					c.Evict(order[0])
				}
			}
		}},
		{"keeps nothing", "missed most of a loop", nil, func(c *simulator.Cache) onAdd { return c.Evict }},
		{"shares state", "two runs differ", nil, func(c *simulator.Cache) onAdd {
			add := fifo(c)
			return func(s simulator.Slot) {
				if calls++; calls%7 == 0 {
					c.Evict(s)
				} else {
					add(s)
				}
			}
		}},
		{"peeks", "does not set LooksAhead", nil, func(c *simulator.Cache) onAdd { return func(simulator.Slot) { c.NextUse() } }},
		{"misspells", `the parameter "x"`, nil, func(c *simulator.Cache) onAdd { c.Param("x"); return nil }},
		{"has no bounds", "is not from Min to Max", []simulator.Param{{Name: "n", Value: 2}}, fifo},
		{"divides by a bound", "with n=0", []simulator.Param{{Name: "n", Value: 2, Max: 4}}, func(c *simulator.Cache) onAdd {
			calls = 10 / int(c.Param("n"))
			return fifo(c)
		}},
	} {
		t.Run(test.name, func(t *testing.T) {
			err := policytest.Check(simulator.Definition{
				Name: "broken", Params: test.params, New: func(c *simulator.Cache) simulator.Policy { return test.new(c) },
			})
			assert.ErrorContains(t, err, test.want)
			assert.ErrorContains(t, err, "policy broken")
		})
	}
}
