package snapshot_test

import (
	"bytes"
	"fmt"

	"github.com/winnow/winnow/internal/snapshot"
)

func Example() {
	var file bytes.Buffer
	w, _ := snapshot.NewWriter(&file, snapshot.Header{})
	_ = w.Add(&snapshot.Entry{Key: []byte("colour"), Value: []byte("red")})
	_ = w.Finish()

	r, _ := snapshot.NewReader(&file)
	var e snapshot.Entry
	for more, _ := r.Next(&e); more; more, _ = r.Next(&e) {
		fmt.Printf("%s is %s\n", e.Key, e.Value)
	}
	// Output: colour is red
}
