package exact

import (
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

var timeType = reflect.TypeFor[time.Time]()

// isTime also holds for a type defined as time.Time, which lacks its methods.
func isTime(t reflect.Type) bool { return t.Kind() == reflect.Struct && t.ConvertibleTo(timeType) }

// isLock is for types whose state is about goroutines, and is no part of a value.
func isLock(t reflect.Type) bool {
	return t == reflect.TypeFor[sync.Mutex]() || t == reflect.TypeFor[sync.RWMutex]()
}

// isProcessBound is for types whose meaning lies in an address, or in a
// resource such as a file, which the standard library's inner packages hold.
func isProcessBound(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Func, reflect.Chan, reflect.UnsafePointer, reflect.Uintptr:
		return true
	default:
		return t.PkgPath() == "unique" || strings.HasPrefix(t.PkgPath(), "internal/") || t == reflect.TypeFor[*time.Location]()
	}
}

// KeepsEquality reports whether every value of a comparable type comes back ==
// to itself, NaNs aside. For other types it takes a trial to know.
func KeepsEquality(t reflect.Type) bool {
	switch {
	case isTime(t) || isLock(t) || marshalerOf(t) != nil:
		return false
	case t.Kind() == reflect.Array:
		return KeepsEquality(t.Elem())
	case t.Kind() == reflect.Struct:
		return !slices.ContainsFunc(fieldsOf(t), func(f reflect.StructField) bool { return !KeepsEquality(f.Type) })
	}
	return t.Kind() != reflect.Pointer && t.Kind() != reflect.Interface
}

// mayBeRefused reports whether some value of t cannot be carried part by part.
func mayBeRefused(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] || isTime(t) || isLock(t) || firstOf(storageMarshalers, t) != nil {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Struct:
		return isProcessBound(t) || slices.ContainsFunc(fieldsOf(t), func(f reflect.StructField) bool { return mayBeRefused(f.Type, seen) })
	case reflect.Map:
		return mayBeRefused(t.Key(), seen) || mayBeRefused(t.Elem(), seen)
	case reflect.Array, reflect.Slice, reflect.Pointer:
		return isProcessBound(t) || mayBeRefused(t.Elem(), seen)
	default:
		return isProcessBound(t) || t.Kind() == reflect.Interface
	}
}
