package winnow

import (
	"errors"
	"fmt"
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

	// ErrLoaderPanicked is wrapped in the error of a load that panicked or
	// called [runtime.Goexit].
	ErrLoaderPanicked = errors.New("winnow: the loader panicked")

	errUnequalKey = errors.New("winnow: the key is not equal to itself, so it could never be found; does it hold a NaN?")
	errLoadCycle  = errors.New("winnow: a loader asked for a key that is waiting for that loader")
	errAbandoned  = errors.New("winnow: every caller gave up on the load")
)

// StaleError comes with values that are past their deadline, which
// [Options.StaleIfError] lets a failed load fall back on.
type StaleError[K comparable] struct {
	Keys []K   // the keys whose values are stale
	Err  error // why no fresh ones could be had
}

func (e *StaleError[K]) Error() string { return fmt.Sprintf("%v: %v", ErrStale, e.Err) }

// Unwrap returns [ErrStale] and the cause.
func (e *StaleError[K]) Unwrap() []error { return []error{ErrStale, e.Err} }
