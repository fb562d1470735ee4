package contents_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/table"
)

func Example() {
	var c contents.Contents[string, int]
	c.Init(contents.Config[string, int]{Time: clock.New(clock.Source{}, false, 0)}, contents.NoLimit, lifetime.Rules{})

	for value := range 2 {
		var at table.Cursor[string, int]
		c.Lock(&at, "key")
		c.Put(&at, entry.New("key", value), entry.Replaced, func() contents.Verdict {
			if at.Entry != nil {
				return contents.Reject
			}
			return contents.Accept
		})
		at.Unlock()
	}
	fmt.Println(c.Peek("key").Value)
	// Output: 0
}
