package winnow_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
)

func ExampleCache_SaveFile() {
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "prices.snapshot")

	for range 2 { // two lives of a service
		cache, _ := winnow.New(winnow.Options[string, int]{MaxEntries: 10_000, TTL: time.Hour})

		if err := cache.LoadFile(path); err != nil && !errors.Is(err, os.ErrNotExist) {
			log.Printf("starting cold: %v", err)
		}

		fmt.Println(cache.Get("tea"))
		_ = cache.Set("tea", 250)

		if err := cache.SaveFile(path); err != nil {
			log.Print(err)
		}
		cache.Close()
	}
	// Output:
	// 0 false
	// 250 true
}

func ExampleCache_Save() {
	cache, _ := winnow.New(winnow.Options[string, int]{
		MaxEntries: 10_000,
		ValueCodec: codec.JSON[int](),
	})
	defer cache.Close()
	_ = cache.Set("tea", 250)

	var stream bytes.Buffer
	_ = cache.Save(&stream)
	cache.Clear()
	_ = cache.Load(&stream)
	fmt.Println(cache.Get("tea"))
	// Output: 250 true
}

func ExampleCache_RecordFile() {
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "prices.winnow")
	cache, _ := winnow.New(winnow.Options[string, int]{MaxEntries: 10_000})
	defer cache.Close()

	recording, err := cache.RecordFile(path, winnow.RecordOptions{MaxBytes: 64 << 20})
	if err != nil {
		log.Print(err)
		return
	}

	cache.Get("tea")
	cache.Get("coffee")

	if err := recording.Stop(); err != nil {
		log.Print(err)
	}
	stats := recording.Stats()
	fmt.Println(stats.Requests, "recorded,", stats.Dropped, "dropped")
	// Output: 2 recorded, 0 dropped
}

func ExampleCurvePoint() {
	cache, _ := winnow.New(winnow.Options[int, int]{MaxEntries: 400, LiveCurve: true})
	defer cache.Close()
	for i := range 1500 { // ten rounds of 150 keys
		if _, ok := cache.Get(i % 150); !ok {
			_ = cache.Set(i%150, 0)
		}
	}

	for _, point := range cache.Stats().Curve[1:] {
		fmt.Printf("%d entries: %.0f%%\n", point.Limit, 100*point.HitRatio)
	}
	// Output:
	// 200 entries: 90%
	// 400 entries: 90%
	// 800 entries: 90%
	// 1600 entries: 90%
}
