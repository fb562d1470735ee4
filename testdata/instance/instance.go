// Package instance makes the compiler generate a cache's code.
package instance

import "github.com/winnow/winnow"

// New returns a cache whose entries have fields that are not aligned.
func New() (*winnow.Cache[string, int8], error) {
	return winnow.New(winnow.Options[string, int8]{MaxEntries: 1})
}
