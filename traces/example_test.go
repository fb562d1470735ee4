package traces_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/winnow/winnow/traces"
)

func Example() {
	file := strings.NewReader("Time;Key;Size\n0,5;17;2.048\n1,5;42;512\n")
	r, err := traces.NewReader(file, "export.csv", traces.Options{})
	if err != nil {
		log.Fatal(err)
	}
	batch := make([]traces.Request, 4096)
	for {
		n, err := r.Read(batch)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		for _, request := range batch[:n] {
			fmt.Println(request.Time, request.Op, request.Key, request.Size)
		}
	}
	r.Close()
	// Output:
	// 500ms get 17 2048
	// 1.5s get 42 512
}

func ExampleWriter() {
	w, err := traces.NewWriter(os.Stdout, "keys", traces.Info{Sizes: true})
	if err != nil {
		log.Fatal(err)
	}
	err = w.Write([]traces.Request{{Key: 17, Size: 2048}, {Key: 42, Size: 512}})
	if err := errors.Join(err, w.Close()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("left out:", w.Lost())
	// Output:
	// 17
	// 42
	// left out: [sizes]
}

func ExampleLoop() {
	r, err := traces.Loop(5, 3)
	if err != nil {
		log.Fatal(err)
	}
	batch := make([]traces.Request, 8)
	n, _ := r.Read(batch)
	for _, request := range batch[:n] {
		fmt.Print(request.Key, " ")
	}
	// Output: 0 1 2 0 1
}
