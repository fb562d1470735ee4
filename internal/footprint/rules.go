package footprint

import (
	"reflect"
	"strings"
	"sync"
)

// This file says which types the walk stays out of.

// isType ignores type arguments.
func isType(t reflect.Type, pkg, name string) bool {
	base, _, _ := strings.Cut(t.Name(), "[")
	return t.PkgPath() == pkg && base == name
}

func taggedShared(f reflect.StructField) bool { return f.Tag.Get("winnow") == "shared" }

// belongsToProgram reports whether values of t are shared by their nature. They are
// neither counted nor doubted.
func belongsToProgram(t reflect.Type) bool {
	return isType(t, "time", "Location") ||
		isType(t, "reflect", "Type") || isType(t, "reflect", "rtype") || isType(t, "internal/abi", "Type") ||
		isType(t, "unique", "Handle") || isType(t, "weak", "Pointer") ||
		isType(t, "google.golang.org/protobuf/internal/impl", "MessageState")
}

// guardsOnlyItself reports whether t changes under its own lock, which says nothing
// about the fields beside it. A context leads to whatever its request had.
func guardsOnlyItself(t reflect.Type) bool {
	return isType(t, "sync", "Map") || isType(t, "sync", "Pool") || t.PkgPath() == "context"
}

var lockerType = reflect.TypeFor[sync.Locker]()

// isLock reports whether a field of type t is there to order the use of other fields.
// A channel and an atomic flag often say that a result is ready. An atomic number
// usually counts, so it is no lock.
func isLock(t reflect.Type) bool {
	switch {
	case t.Size() == 0 || guardsOnlyItself(t): // of no size, it is a marker for go vet
		return false
	case t.Kind() == reflect.Pointer:
		return t.Elem().Kind() != reflect.Pointer && t.Elem().Kind() != reflect.Chan && isLock(t.Elem())
	case t.Kind() == reflect.Chan, t == lockerType, t.PkgPath() == "sync":
		return true
	}
	return isType(t, "sync/atomic", "Bool") || isType(t, "internal/poll", "FD") ||
		!hasPointers(t) && reflect.PointerTo(t).Implements(lockerType)
}

// holdsLock reports whether t is a lock, or has one among its fields at any depth.
func holdsLock(t reflect.Type) bool {
	switch {
	case isLock(t):
		return true
	case t.Size() == 0 || guardsOnlyItself(t):
		return false
	case t.Kind() == reflect.Array:
		return holdsLock(t.Elem())
	case t.Kind() == reflect.Struct:
		for f := range fieldsOf(t) {
			if holdsLock(f.Type) {
				return true
			}
		}
	}
	return false
}

// pointsPastLocks reports whether staying out of t may leave something of note uncounted.
func pointsPastLocks(t reflect.Type) bool {
	switch {
	case t.Kind() == reflect.Chan:
		return t.Elem().Size() > 0
	case !hasPointers(t) || isLock(t) || belongsToProgram(t):
		return false
	case t.Kind() == reflect.Pointer:
		return !belongsToProgram(t.Elem())
	case t.Kind() == reflect.Struct:
		for f := range fieldsOf(t) {
			if !taggedShared(f) && pointsPastLocks(f.Type) {
				return true
			}
		}
		return false
	}
	return true
}
