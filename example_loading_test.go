package winnow_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/winnow/winnow"
)

func fetchName(_ context.Context, id string) (string, error) {
	fmt.Println("asking the origin for", id)
	if id != "user:1" {
		return "", winnow.ErrNotFound
	}
	return "Ada", nil
}

func ExampleCache_GetOrLoad() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000, TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	for _, id := range []string{"user:1", "user:1", "user:2", "user:2"} {
		name, err := cache.GetOrLoad(ctx, id, fetchName)
		fmt.Printf("%q %v\n", name, err)
	}
	// Output:
	// asking the origin for user:1
	// "Ada" <nil>
	// "Ada" <nil>
	// asking the origin for user:2
	// "" winnow: not found
	// "" winnow: not found
}

func ExampleCache_GetOrLoadAll() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	_ = cache.Set("user:1", "Ada")

	fetchNames := func(_ context.Context, ids []string) (map[string]string, error) {
		fmt.Println("asking the origin for", ids)
		return map[string]string{"user:2": "Grace"}, nil
	}
	names, err := cache.GetOrLoadAll(ctx, []string{"user:1", "user:2", "user:3"}, fetchNames)
	fmt.Println(names, err)
	// Output:
	// asking the origin for [user:2 user:3]
	// map[user:1:Ada user:2:Grace] <nil>
}

func ExampleCache_Describe() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	author := "Ada"
	renderPost := func(ctx context.Context, key string) (string, error) {
		cache.Describe(ctx, key, winnow.EntryOptions{TTL: time.Hour, Tags: []string{"user:1"}})
		return "Notes, by " + author, nil
	}
	fmt.Println(cache.GetOrLoad(ctx, "post:7", renderPost))

	author = "Ada Lovelace"
	cache.InvalidateTags("user:1")
	fmt.Println(cache.GetOrLoad(ctx, "post:7", renderPost))
	// Output:
	// Notes, by Ada <nil>
	// Notes, by Ada Lovelace <nil>
}

func ExampleCache_Refresh() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	_ = cache.Set("log", "one")

	fmt.Println(cache.Refresh(context.Background(), "log", func(ctx context.Context, key string) (string, error) {
		old, _ := cache.Previous(ctx, key)
		return old + " two", nil
	}))
	// Output: one two <nil>
}

func ExampleStaleError() {
	clock := winnow.NewFakeClock()
	cache, err := winnow.New(winnow.Options[string, string]{TTL: time.Minute, StaleIfError: time.Hour, Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	fetchRate := func(context.Context, string) (string, error) { return "", errors.New("connection refused") }
	_ = cache.Set("EUR", "1.08")
	clock.Advance(2 * time.Minute)

	rate, err := cache.GetOrLoad(ctx, "EUR", fetchRate)
	switch {
	case errors.Is(err, winnow.ErrStale):
		fmt.Println(rate, "(out of date)")
	case err != nil:
		fmt.Println("no rate:", err)
	default:
		fmt.Println(rate)
	}
	// Output: 1.08 (out of date)
}

func ExampleCache_DeleteFunc() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	for _, key := range []string{"user:1", "user:2", "post:7"} {
		_ = cache.Set(key, "")
	}

	deleted := cache.DeleteFunc(func(key, _ string) bool { return strings.HasPrefix(key, "user:") })
	fmt.Println(deleted, cache.Len())
	// Output: 2 1
}

func ExampleCache_InvalidateTags_namespace() {
	cache, err := winnow.New(winnow.Options[string, string]{
		MaxEntries: 10_000,
		KeyTags: func(key string) []string {
			tenant, _, _ := strings.Cut(key, "/")
			return []string{tenant}
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	_ = cache.Set("acme/theme", "dark")
	_ = cache.Set("initech/theme", "beige")

	cache.InvalidateTags("acme")
	for key := range cache.All() {
		fmt.Println(key)
	}
	// Output: initech/theme
}

func ExampleCache_InvalidateTags_dependencies() {
	cache, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	loadProfile := func(ctx context.Context, key string) (string, error) {
		cache.Describe(ctx, key, winnow.EntryOptions{Tags: []string{"user:1"}, Provides: []string{key}})
		return fetchName(ctx, "user:1")
	}
	loadPage := func(ctx context.Context, key string) (string, error) {
		cache.Describe(ctx, key, winnow.EntryOptions{Tags: []string{"profile:1"}})
		profile, err := cache.GetOrLoad(ctx, "profile:1", loadProfile)
		return "Welcome, " + profile, err
	}
	fmt.Println(cache.GetOrLoad(ctx, "home:1", loadPage))

	cache.InvalidateTags("user:1")
	_, ok := cache.Get("home:1")
	fmt.Println(ok)
	// Output:
	// asking the origin for user:1
	// Welcome, Ada <nil>
	// false
}

func ExampleCache_Hold() {
	cache, err := winnow.New(winnow.Options[string, string]{
		MaxEntries: 100,
		OnRemoval:  func(_, connection string, _ winnow.Cause) { fmt.Println("closing", connection) },
	})
	if err != nil {
		log.Fatal(err)
	}
	_ = cache.Set("db", "connection 1")

	if connection, release, ok := cache.Hold("db"); ok {
		cache.Delete("db")
		fmt.Println("still using", connection)
		release()
	}
	// Output:
	// still using connection 1
	// closing connection 1
}

func ExampleCache_HoldOrLoad() {
	cache, err := winnow.New(winnow.Options[string, string]{
		MaxEntries: 100,
		OnRemoval:  func(_, connection string, _ winnow.Cause) { fmt.Println("closing", connection) },
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	dial := func(_ context.Context, name string) (string, error) { return "the connection to " + name, nil }

	connection, release, err := cache.HoldOrLoad(ctx, "db", dial)
	if err != nil {
		log.Fatal(err)
	}
	defer release()
	cache.Delete("db")
	fmt.Println("still using", connection)
	// Output:
	// still using the connection to db
	// closing the connection to db
}

type token struct {
	Secret  string
	Expires time.Time
}

func ExampleCache_DoNotStore() {
	cache, err := winnow.New(winnow.Options[string, token]{MaxEntries: 100})
	if err != nil {
		log.Fatal(err)
	}
	issue := func(context.Context, string) token { return token{"last-minute", time.Now().Add(10 * time.Second)} }

	loadToken := func(ctx context.Context, client string) (token, error) {
		t := issue(ctx, client)
		if life := time.Until(t.Expires) - time.Minute; life > 0 {
			cache.Describe(ctx, client, winnow.EntryOptions{TTL: life})
		} else {
			cache.DoNotStore(ctx, client)
		}
		return t, nil
	}
	t, err := cache.GetOrLoad(context.Background(), "billing", loadToken)
	fmt.Println(t.Secret, err, cache.Len())
	// Output: last-minute <nil> 0
}

type page struct{ ETag, Body string }

func ExampleCache_Unchanged() {
	cache, err := winnow.New(winnow.Options[string, page]{TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	_ = cache.Set("/", page{"v1", "Home"})
	getIfNoneMatch := func(_ context.Context, _, etag string) (p page, modified bool) {
		return page{"v1", "Home, again"}, etag != "v1"
	}

	loadPage := func(ctx context.Context, path string) (page, error) {
		old, _ := cache.Previous(ctx, path)
		p, modified := getIfNoneMatch(ctx, path, old.ETag)
		if !modified {
			cache.Unchanged(ctx, path)
		}
		return p, nil
	}
	fmt.Println(cache.Refresh(context.Background(), "/", loadPage))
	// Output: {v1 Home} <nil>
}

type requestID struct{}

func ExampleOptions_loadContext() {
	cache, err := winnow.New(winnow.Options[string, string]{
		MaxEntries: 100,
		LoadContext: func(caller context.Context) context.Context {
			return context.WithValue(context.Background(), requestID{}, caller.Value(requestID{}))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.WithValue(context.Background(), requestID{}, 7)
	fmt.Println(cache.GetOrLoad(ctx, "key", func(ctx context.Context, _ string) (string, error) {
		return fmt.Sprint("loaded for request ", ctx.Value(requestID{})), nil
	}))
	// Output: loaded for request 7 <nil>
}

func ExampleCache_GetOrLoadWithSource() {
	clock := winnow.NewFakeClock()
	cache, err := winnow.New(winnow.Options[string, string]{TTL: time.Hour, TrackAge: true, Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	for range 2 {
		name, source, _ := cache.GetOrLoadWithSource(context.Background(), "user:1", fetchName)
		details, _ := cache.Inspect("user:1")
		fmt.Println(name, "hit:", source == winnow.FromCache, "age:", clock.Now().Sub(details.StoredAt))
		clock.Advance(time.Minute)
	}
	// Output:
	// asking the origin for user:1
	// Ada hit: false age: 0s
	// Ada hit: true age: 1m0s
}
