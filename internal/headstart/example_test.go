package headstart_test

import (
	"context"
	"fmt"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/headstart"
)

func Example() {
	cache, _ := winnow.New(winnow.Options[string, string]{MaxEntries: 10})
	defer cache.Close()

	var found string
	ctx := &headstart.Context{Context: context.Background(), Try: func(context.Context) bool {
		found = "red" // a short read, on the caller's goroutine
		return true
	}}
	fmt.Println(cache.GetOrLoad(ctx, "colour", func(context.Context, string) (string, error) { return found, nil }))
	// Output: red <nil>
}
