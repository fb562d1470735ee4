// Package check words the errors for bad options and arguments, so that every
// package of the library gives the same ones.
package check

import "fmt"

// Invalid returns an error that names a field, its value and what to do.
func Invalid[T any](field string, value T, advice string) error {
	return fmt.Errorf("winnow: %s is %v: %s", field, value, advice)
}

// NotNegative returns an error if the value is below zero.
func NotNegative[T ~int | ~int64](field string, value T) error {
	if value < 0 {
		return Invalid(field, value, "it must not be negative")
	}
	return nil
}

// Fraction returns an error unless the value is from 0 to 1.
func Fraction(field string, value float64) error {
	if value >= 0 && value <= 1 {
		return nil
	}
	return Invalid(field, value, "it must be from 0 to 1")
}
