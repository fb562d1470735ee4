package winnow_test

import (
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/winnow/winnow"
)

type Site struct{ Templates map[string]string }

type Page struct {
	Title string
	Body  []byte
	Site  *Site `winnow:"shared"`
}

func ExampleOptions_maxBytes() {
	pages, err := winnow.New(winnow.Options[string, *Page]{MaxBytes: 200 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()

	_ = pages.Set("/", &Page{Title: "Home", Body: make([]byte, 64<<10), Site: &Site{}})
	fmt.Println(pages.Stats().Cost>>10, "KiB")
	// Output: 64 KiB
}

type Cart struct {
	mu    sync.Mutex
	items [][4]int64
}

func ExampleOptions_maxBytesWithCost() {
	carts, err := winnow.New(winnow.Options[int, *Cart]{
		MaxBytes: 50 << 20,
		Cost: func(_ int, cart *Cart) int64 {
			cart.mu.Lock()
			defer cart.mu.Unlock()
			return 48 + 32*int64(cap(cart.items))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer carts.Close()

	_ = carts.Set(7, &Cart{items: make([][4]int64, 128)})
	fmt.Println(carts.Stats().Cost>>10, "KiB")
	// Output: 4 KiB
}

func ExampleOptions_minimize() {
	reports, err := winnow.New(winnow.Options[string, string]{MaxEntries: 10_000, Minimize: winnow.LoadTime, Stats: true})
	if err != nil {
		log.Fatal(err)
	}
	defer reports.Close()

	// A loader's time is measured. A write can give it.
	_ = reports.SetWith("yearly", "...", winnow.EntryOptions{LoadTime: 2 * time.Second})
	reports.Get("yearly")
	fmt.Println(reports.Stats().SecondsSaved)
	// Output: 2
}
