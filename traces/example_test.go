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

func ExampleReader_Understood() {
	file := strings.NewReader(`192.0.2.1 - - [23/Apr/2025:14:00:00 +0000] "GET /a?v=1 HTTP/1.1" 200 512`)
	r, err := traces.NewReader(file, "access.log", traces.Options{Where: "status<400", KeyPattern: "^[^?]*"})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	fmt.Println(r.Understood()[0])
	// Output:
	// access.log: read in the access format
	//   key: "url", cut by the pattern, such as "/a"
	//   operation: GET is a read, and other methods are left out
	//   size: "size", in bytes
	//   time: "time", such as "23/Apr/2025:14:00:00 +0000"
}
