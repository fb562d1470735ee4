package upkeep

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
)

// newUpkeep returns maintenance whose timers do nothing, and a function that writes a key.
func newUpkeep(limit int64) (u *Upkeep[int, int], write func(key int) []contents.Removal[int, int]) {
	return newUpkeepWith(Config{LRU: true}, limit)
}

func newUpkeepWith(config Config, limit int64) (u *Upkeep[int, int], write func(key int) []contents.Removal[int, int]) {
	config.Alarm, config.CatchUp = func() {}, func() {}
	c, u := new(contents.Contents[int, int]), new(Upkeep[int, int])
	c.Init(contents.Config[int, int]{Time: clock.New(clock.Source{}, false, 0), Expect: func() {}}, limit, lifetime.Rules{})
	if err := u.Init(c, config); err != nil {
		panic(err)
	}
	return u, func(key int) []contents.Removal[int, int] {
		var at table.Cursor[int, int]
		c.Lock(&at, key)
		change, _ := c.Put(&at, entry.New(key, key), entry.Replaced, nil)
		at.Unlock()
		return u.Submit(change.Task, nil)
	}
}

func Example() {
	_, write := newUpkeep(2)
	for key := range 3 {
		for _, r := range write(key) {
			fmt.Println(key, "displaces", r.Entry.Key)
		}
	}
	// Output: 2 displaces 0
}

func TestAWriterLeavesItsWorkToAnotherWriterButNotToAReader(t *testing.T) {
	t.Run("a writer", func(t *testing.T) {
		u, write := newUpkeep(1)
		write(1)
		resume := u.Pause()
		assert.Empty(t, write(2))
		resume()
		assert.Len(t, u.CleanUp(), 1)
		require.NoError(t, u.Check())
	})
	t.Run("a reader", func(t *testing.T) {
		u, write := newUpkeep(1)
		write(1)
		removed := make(chan int, 1)
		u.visit(func() {
			go func() { removed <- len(write(2)) }()
			assert.Never(t, func() bool { return len(removed) > 0 }, 20*time.Millisecond, time.Millisecond)
		})
		assert.Equal(t, 1, <-removed)
		require.NoError(t, u.Check())
	})
}
