package errtype_test

import (
	"fmt"
	"io/fs"

	"github.com/winnow/winnow/internal/errtype"
)

func ExampleAs() {
	err := fmt.Errorf("restoring: %w", &fs.PathError{Op: "open", Path: "users.snapshot", Err: fs.ErrNotExist})
	if cause, ok := errtype.As[*fs.PathError](err); ok {
		fmt.Println(cause.Path)
	}
	// Output: users.snapshot
}
