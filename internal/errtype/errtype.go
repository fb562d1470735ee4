// Package errtype stands in for errors.AsType, which needs Go 1.26.
package errtype

import "errors"

// As returns the first error of type E in err's tree. For a nil error it allocates nothing.
func As[E error](err error) (_ E, found bool) {
	if err == nil {
		return
	}
	var target E
	found = errors.As(err, &target)
	return target, found
}
