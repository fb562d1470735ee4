package winnow_test

import (
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow"
)

func ExampleCache_Get() {
	capitals, err := winnow.New(winnow.Options[string, string]{MaxEntries: 1000})
	if err != nil {
		log.Fatal(err)
	}
	defer capitals.Close()

	_ = capitals.Set("Peru", "Lima") // can fail only once the cache is closed
	fmt.Println(capitals.Get("Peru"))
	capitals.Delete("Peru")
	_, ok := capitals.Get("Peru")
	fmt.Println(ok)
	// Output:
	// Lima true
	// false
}

func ExampleNew_byCost() {
	pages, err := winnow.New(winnow.Options[string, string]{
		MaxCost: 16, // bytes
		Cost:    func(_, page string) int64 { return int64(len(page)) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()

	fmt.Println(pages.Set("/", "<h1>Home</h1>"))
	fmt.Println(pages.Set("/about", "<h1>All about us</h1>"))
	fmt.Println(pages.Stats().Cost)
	// Output:
	// <nil>
	// winnow: the entry costs more than the cache's limit
	// 13
}

func ExampleNew_sliding() {
	clock := winnow.NewFakeClock()
	visits, err := winnow.New(winnow.Options[string, string]{
		TTL: 30 * time.Minute, Sliding: true, MaxTTL: time.Hour, Clock: clock,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer visits.Close()

	_ = visits.Set("cookie", "basket")
	for range 3 {
		clock.Advance(20 * time.Minute)
		_, ok := visits.Get("cookie")
		fmt.Println(clock.Now().Format("15:04"), ok)
	}
	// Output:
	// 00:20 true
	// 00:40 true
	// 01:00 false
}

func ExampleFakeClock() {
	clock := winnow.NewFakeClock()
	codes, err := winnow.New(winnow.Options[string, int]{
		TTL:       time.Hour,
		Clock:     clock,
		OnRemoval: func(key string, _ int, cause winnow.Cause) { fmt.Println(key, cause) },
	})
	if err != nil {
		log.Fatal(err)
	}

	_ = codes.Set("email", 1234)
	_ = codes.SetWithTTL("sms", 5678, time.Minute)
	clock.Advance(2 * time.Minute)
	codes.Close()
	// Output:
	// sms expired
	// email cleared
}

func ExampleCache_SetTTL() {
	leases, err := winnow.New(winnow.Options[string, string]{TTL: time.Minute, Clock: winnow.NewFakeClock()})
	if err != nil {
		log.Fatal(err)
	}
	defer leases.Close()

	_ = leases.Set("printer", "job 12")
	fmt.Println(leases.SetTTL("printer", time.Hour))
	lease, _ := leases.Inspect("printer")
	fmt.Println(lease.Value, "until", lease.ExpiresAt.Format("15:04"))
	// Output:
	// true <nil>
	// job 12 until 01:00
}

func ExampleCache_SetIfAbsent() {
	owners, err := winnow.New(winnow.Options[string, string]{TTL: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer owners.Close()

	fmt.Println(owners.SetIfAbsent("job 12", "worker 1"))
	fmt.Println(owners.SetIfAbsent("job 12", "worker 2"))
	// Output:
	// worker 1 true <nil>
	// worker 1 false <nil>
}

// Update keeps the deadline, so each count covers the minute from its first request.
func ExampleCache_Compute() {
	clock := winnow.NewFakeClock()
	requests, err := winnow.New(winnow.Options[string, int]{TTL: time.Minute, Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	defer requests.Close()

	for range 4 {
		count, _, _ := requests.Compute("client", func(count int, _ bool) (int, winnow.Action) {
			return count + 1, winnow.Update
		})
		fmt.Println(count)
		clock.Advance(25 * time.Second)
	}
	// Output:
	// 1
	// 2
	// 3
	// 1
}

func ExampleCache_Resize() {
	squares, err := winnow.New(winnow.Options[int, int]{MaxEntries: 100})
	if err != nil {
		log.Fatal(err)
	}
	defer squares.Close()

	for n := range 100 {
		_ = squares.Set(n, n*n)
	}
	squares.Get(12)
	_ = squares.Resize(10)
	fmt.Println(squares.Len())
	for n, square := range squares.Hottest() {
		fmt.Println(n, square)
		break
	}
	// Output:
	// 10
	// 12 144
}
