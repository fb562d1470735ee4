package winnow_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow"
)

func Example() {
	ctx := context.Background()
	fetchName := func(_ context.Context, id int) (string, error) { return fmt.Sprint("user ", id), nil }

	names, err := winnow.New(winnow.Options[int, string]{MaxEntries: 10_000, TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer names.Close()

	name, err := names.GetOrLoad(ctx, 7, fetchName) // one call to fetchName, however many ask
	fmt.Println(name, err)
	fmt.Println(names.Get(7))
	// Output:
	// user 7 <nil>
	// user 7 true
}
