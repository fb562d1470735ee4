package scratch_test

import (
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/winnow/winnow/internal/files/scratch"
)

func Example() {
	file, err := scratch.Create("example-*")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.WriteString("for now"))
	fmt.Println(file.Close())

	_, err = os.Stat(file.Name())
	fmt.Println(errors.Is(err, os.ErrNotExist))
	// Output:
	// 7 <nil>
	// <nil>
	// true
}
