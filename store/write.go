package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/winnow/winnow"
)

// Change is one write: a value for a key, or the key's deletion.
type Change[K comparable, V any] struct {
	Key     K
	Value   V // zero if Deleted
	Deleted bool
}

// Writer applies changes to the origin. No key appears twice in one call, and
// the slice is the writer's to keep or to reorder.
//
// After an error, any of the changes may or may not have been applied, so they
// must be safe to repeat. None may take effect after the writer has returned:
// it could then overwrite a later one, behind the cache's back.
type Writer[K comparable, V any] = func(ctx context.Context, changes []Change[K, V]) error

var (
	// ErrRejected is wrapped by a [Writer] to say that trying again is useless,
	// as when a change breaks a constraint.
	ErrRejected = errors.New("store: the origin rejected the write")

	// ErrNotInvalidated is wrapped in the error of a write that the origin did
	// take, but whose older value a shared cache may serve until its TTL.
	// Deleting the key from that cache mends it.
	ErrNotInvalidated = errors.New("store: written, but the cache was not invalidated")

	errUnequalKey = errors.New("store: the key is not equal to itself, so it could never be found; does it hold a NaN?")
)

// closedError matches [winnow.ErrClosed] without its words, since the cache may
// well be open.
type closedError struct{}

func (closedError) Error() string { return "store: the queue is closed" }
func (closedError) Unwrap() error { return winnow.ErrClosed }

// admit says why a write of key must not begin, if there is a reason. A key that
// cannot be compared panics here, before any lock is taken.
func admit[K comparable](ctx context.Context, key K) error {
	if same := key; same != key {
		return errUnequalKey
	}
	return ctx.Err()
}

// verdict is a write's error, given those of its two steps.
func verdict(write, invalidation error) error {
	switch {
	case invalidation == nil:
		return write
	case write == nil:
		return fmt.Errorf("%w: %w", ErrNotInvalidated, invalidation)
	}
	return fmt.Errorf("%w; the cache was not invalidated either: %w", write, invalidation)
}
