package formatname_test

import (
	"fmt"

	"github.com/winnow/winnow/internal/files/formatname"
)

func Example() {
	formats := []string{"arc", "oracle-general"}
	for _, path := range []string{"w01.oracleGeneral.bin.zst", "P3.LIS", "arc.txt"} {
		fmt.Printf("%q\n", formatname.OfPath(formats, path))
	}
	// Output:
	// "oracle-general"
	// "arc"
	// ""
}
