package tiered_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered"
)

type User struct {
	Name string
	Team string
}

func fetchUser(ctx context.Context, _ int) (User, error) { return User{"Ada", "engines"}, ctx.Err() }

// This needs a Redis server. The program in examples/fleet starts its own.
func Example() {
	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: "localhost:6379", ContextTimeoutEnabled: true})
	defer client.Close()

	users, err := tiered.New(ctx, client, tiered.Options[int, User]{
		Namespace:  "users",
		MaxEntries: 10_000,
		TTL:        time.Hour,
	})
	if err != nil {
		log.Print(err)
		return
	}
	defer users.Close()

	user, err := users.GetOrLoad(ctx, 7, func(ctx context.Context, id int) (User, error) {
		user, err := fetchUser(ctx, id)
		users.Describe(ctx, id, winnow.EntryOptions{Tags: []string{"team:" + user.Team}})
		return user, err
	})
	fmt.Println(user.Name, err)

	// Once the database has committed a change to the team:
	if err := users.InvalidateTags(ctx, "team:engines"); err != nil {
		log.Print(err) // the old value may still be served, so try again
	}
}

// A page is built from a user, and each has a cache of its own.
func Example_nestedLoads() {
	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: "localhost:6379", ContextTimeoutEnabled: true})
	defer client.Close()
	users, err := tiered.New(ctx, client, tiered.Options[int, User]{Namespace: "users", MaxEntries: 10_000, TTL: time.Hour})
	if err != nil {
		log.Print(err)
		return
	}
	defer users.Close()
	pages, err := tiered.New(ctx, client, tiered.Options[int, string]{Namespace: "pages", MaxEntries: 1000, TTL: time.Hour})
	if err != nil {
		log.Print(err)
		return
	}
	defer pages.Close()

	page, err := pages.GetOrLoad(ctx, 7, func(ctx context.Context, id int) (string, error) {
		user, err := users.GetOrLoad(ctx, id, fetchUser) // with the loader's ctx
		return "Welcome, " + user.Name, err
	})
	fmt.Println(page, err)

	// Once user 7 has changed: first the user, and then what is built from it.
	if err = users.Delete(ctx, 7); err == nil {
		err = pages.Delete(ctx, 7)
	}
	fmt.Println(err)
}
