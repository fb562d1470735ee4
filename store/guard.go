package store

import (
	"errors"
	"fmt"
	"runtime/debug"
)

var (
	errPanicked = errors.New("panic")
	errGoexit   = fmt.Errorf("%w: runtime.Goexit was called", errPanicked)
)

// guard runs the user's code, and reports how it ended, whichever way that was.
func guard(call func() error, report func(error)) {
	err := errGoexit
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v\n\n%s", errPanicked, p, debug.Stack())
		}
		report(err)
	}()
	err = call()
}

// start guards a call on a goroutine of its own, which is all that it can end.
func start(call func() error) <-chan error {
	result := make(chan error, 1)
	go guard(call, func(err error) { result <- err })
	return result
}
