package winnow

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/winnow/winnow/internal/errtype"
)

var (
	// ErrClosed is returned by calls that would change a closed cache.
	ErrClosed = errors.New("winnow: the cache is closed")

	// ErrTooLarge is returned for a write that costs more than the whole limit.
	// The key's older value is removed all the same.
	ErrTooLarge = errors.New("winnow: the entry costs more than the cache's limit")

	// ErrNotFound is how a loader says that the origin does not have a key. It
	// is the only error that is cached, for [Options.NegativeTTL].
	ErrNotFound = errors.New("winnow: not found")

	// ErrStale matches, through [errors.Is], any [StaleError].
	ErrStale = errors.New("winnow: stale value")

	// ErrLoaderPanicked matches, through [errors.Is], any [PanicError].
	ErrLoaderPanicked = errors.New("winnow: the loader panicked")

	errNilLoader      = errors.New("winnow: the key has to be loaded, and the loader is nil")
	errListenerBehind = errors.New("winnow: OnRemoval is too far behind for a loaded value to be stored")
)

// PanicError is the error of a load that panicked or called [runtime.Goexit]. Its
// message leaves the stack out, since a handler may pass that on to a client.
type PanicError struct {
	Value any // what was given to panic; nil for Goexit
	Stack []byte
}

func (e *PanicError) Error() string {
	if e.Value == nil {
		return fmt.Sprintf("%v: it called runtime.Goexit", ErrLoaderPanicked)
	}
	return fmt.Sprintf("%v: %v", ErrLoaderPanicked, e.Value)
}

// Unwrap returns [ErrLoaderPanicked].
func (e *PanicError) Unwrap() error { return ErrLoaderPanicked }

func newPanicError(value any, stack []byte) error { return &PanicError{value, stack} }

// StaleError comes with values that are past their deadline, which
// [Options.StaleIfError] lets a failed load fall back on.
type StaleError[K comparable] struct {
	Keys []K   // the keys whose values are stale
	Err  error // why no fresh ones could be had
}

func (e *StaleError[K]) Error() string { return fmt.Sprintf("%v: %v", ErrStale, e.Err) }

// Unwrap returns [ErrStale] and the cause.
func (e *StaleError[K]) Unwrap() []error { return []error{ErrStale, e.Err} }

// BulkError says which keys of a call for many could not be loaded.
type BulkError[K comparable] struct {
	Failed []K   // the keys that have no answer
	Stale  []K   // the keys whose values are past their deadline
	Err    error // why
}

func (e *BulkError[K]) Error() string {
	return fmt.Sprintf("winnow: %d of the keys failed to load: %v", len(e.Failed), e.Err)
}

// Unwrap returns the cause.
func (e *BulkError[K]) Unwrap() error { return e.Err }

// verdict is an error that speaks of the values returned beside it.
type verdict interface {
	error
	verdict()
}

func (*StaleError[K]) verdict() {}
func (*BulkError[K]) verdict()  {}

// disown is for a loader's error. A verdict in it came from a call that the
// loader made, and would be false of the values that this load's callers get.
func disown(err error) error {
	if _, nested := errtype.As[verdict](err); nested || errors.Is(err, ErrStale) {
		return &disownedError{err}
	}
	return err
}

// disownedError matches all that its cause does, except for verdicts.
type disownedError struct{ cause error }

func (e *disownedError) Error() string { return e.cause.Error() }

func (e *disownedError) Is(target error) bool {
	return !errors.Is(target, ErrStale) && errors.Is(e.cause, target)
}

func (e *disownedError) As(target any) bool {
	return !reflect.TypeOf(target).Elem().Implements(reflect.TypeFor[verdict]()) && errors.As(e.cause, target)
}
