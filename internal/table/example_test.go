package table_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

func Example() {
	var squares table.Table[int, int]
	squares.Init(nil)

	var at table.Cursor[int, int]
	squares.Lock(&at, squares.Hash(12), 12)
	if at.Entry == nil {
		at.Store(entry.New(12, 144))
	}
	at.Unlock()

	e, _ := squares.Find(12)
	fmt.Println(e.Value)
	// Output: 144
}
