package store

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/winnow/winnow"
)

// panicError is how the user's code ended if it did not return. Its message leaves the
// stack out, since a handler may pass the error of a Flush on to a client.
type panicError struct{ details *winnow.PanicError }

func (e panicError) Error() string {
	if e.details.Value == nil {
		return "panic: runtime.Goexit was called"
	}
	return fmt.Sprint("panic: ", e.details.Value)
}

// As stands in for Unwrap, which would have it match [winnow.ErrLoaderPanicked].
func (e panicError) As(target any) bool {
	details, ok := target.(**winnow.PanicError)
	if ok {
		*details = e.details
	}
	return ok
}

// stackOf is for a log record, which leaves it out unless the error is a panic's.
func stackOf(err error) slog.Attr {
	var p panicError
	if !errors.As(err, &p) {
		return slog.Attr{}
	}
	return slog.String("stack", string(p.details.Stack))
}

// guard runs the user's code, and reports how it ended, whichever way that was.
func guard(call func() error, report func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			err = panicError{&winnow.PanicError{Value: recover(), Stack: debug.Stack()}}
		}
		report(err)
	}()
	err = call()
	returned = true
}

// start guards a call on a goroutine of its own, which is all that it can end.
func start(call func() error) <-chan error {
	result := make(chan error, 1)
	go guard(call, func(err error) { result <- err })
	return result
}
