package fills_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/observe/fills"
)

// A price is fetched when it is missed. A session is written at login, and then only read.
func Example() {
	const price, session = 1, 2
	j := fills.New(64)
	j.Miss(price, false)
	fmt.Println(j.Write(price), j.Write(session))
	j.Hit(price)
	j.Hit(session)
	fmt.Println(j.WouldFill(price), j.WouldFill(session))
	// Output:
	// true false
	// true false
}
