package exact_test

import (
	"fmt"
	"reflect"

	"github.com/winnow/winnow/internal/exact"
)

func Example() {
	type job struct {
		name string
		run  func()
	}
	layout, stream := exact.Of(reflect.TypeFor[job]()), new(exact.Stream)

	var back job
	data, _ := layout.Append(stream, nil, reflect.ValueOf(&job{name: "backup"}).Elem())
	err := layout.Decode(stream, data, reflect.ValueOf(&back).Elem())
	fmt.Println(back.name, err)

	_, err = layout.Append(stream, nil, reflect.ValueOf(&job{run: func() {}}).Elem())
	fmt.Println(err)
	// Output:
	// backup <nil>
	// exact_test.job.run: a func() means nothing outside this process
}
