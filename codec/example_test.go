package codec_test

import (
	"fmt"
	"math"

	"github.com/winnow/winnow/codec"
)

func ExampleJSON() {
	type user struct{ Name string }
	users := codec.JSON[user]()

	data, _ := users.Append(nil, user{Name: "Ada"})
	decoded, _ := users.Decode(data)
	fmt.Println(users.Name(), string(data), decoded.Name)
	// Output: json/1 {"Name":"Ada"} Ada
}

func ExampleBinary() {
	type reading struct {
		sensor string
		values []float64
	}
	c := codec.Binary[reading]()
	data, _ := c.Append(nil, reading{"roof", []float64{21.5, math.Inf(1)}})
	fmt.Println(c.Decode(data))

	_, err := codec.Binary[[]func()]().Append(nil, []func(){func() {}})
	fmt.Println(err)
	// Output:
	// {roof [21.5 +Inf]} <nil>
	// []func()[0]: a func() means nothing outside this process
}
