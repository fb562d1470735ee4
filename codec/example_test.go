package codec_test

import (
	"fmt"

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
