package bytecache_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/winnow/winnow/bytecache"
)

func Example() {
	pages, err := bytecache.New(bytecache.Options{MaxBytes: 1 << 30, TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()

	if err := pages.Set("/about", []byte("<h1>About</h1>")); err != nil {
		log.Print(err) // the entry is too large, or the cache is closed
	}
	var page []byte // reuse it, and reads allocate nothing
	page, ok := pages.Get(page[:0], "/about")
	fmt.Println(string(page), ok)
	// Output: <h1>About</h1> true
}

func ExampleCache_GetOrLoad() {
	pages, err := bytecache.New(bytecache.Options{MaxBytes: 64 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()
	ctx := context.Background()
	render := func(_ context.Context, path string) ([]byte, error) { return []byte("the page at " + path), nil }

	page, err := pages.GetOrLoad(ctx, nil, "/news", render) // one call to render, however many ask
	fmt.Println(string(page), err)
	// Output: the page at /news <nil>
}
