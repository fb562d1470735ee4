package store_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

func saveScores(_ context.Context, changes []store.Change[string, int]) error {
	for _, c := range changes {
		if c.Deleted {
			fmt.Println("delete", c.Key)
		} else {
			fmt.Println("save", c.Key, c.Value)
		}
	}
	return nil
}

func loadScore(context.Context, string) (int, error) { return 0, winnow.ErrNotFound }

func ExampleWriteThrough() {
	ctx := context.Background()
	cache, err := winnow.New(winnow.Options[string, int]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	scores, err := store.NewWriteThrough(store.Local(cache), store.ThroughOptions[string, int]{Write: saveScores})
	if err != nil {
		log.Fatal(err)
	}
	if err := scores.Set(ctx, "red", 3); err != nil {
		log.Fatal(err)
	}
	fmt.Println(scores.GetOrLoad(ctx, "red", loadScore))
	// Output:
	// save red 3
	// 3 <nil>
}

func ExampleWriteBehind() {
	ctx := context.Background()
	cache, err := winnow.New(winnow.Options[string, int]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	scores, err := store.NewWriteBehind(store.Local(cache), store.BehindOptions[string, int]{
		Write: saveScores,
		Delay: 5 * time.Second,
		OnFailure: func(change store.Change[string, int], err error) {
			log.Printf("the score of %s was not saved: %v", change.Key, err)
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	for score := range 100 {
		if err := scores.Set(ctx, "red", score); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(scores.GetOrLoad(ctx, "red", loadScore))
	if err := scores.Close(ctx); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 99 <nil>
	// save red 99
}
