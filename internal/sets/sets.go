// Package sets treats slices of keys and tags as sets.
package sets

import (
	"cmp"
	"slices"
)

// Distinct returns a new slice with the first of each element, in order.
func Distinct[T comparable](all []T) []T {
	seen := make(map[T]bool, len(all))
	return slices.DeleteFunc(slices.Clone(all), func(element T) bool {
		again := seen[element]
		seen[element] = true
		return again
	})
}

// Union returns a new slice with each element of a and b once, sorted.
func Union[T cmp.Ordered](a, b []T) []T {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
