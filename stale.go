package winnow

import (
	"errors"
	"reflect"

	"github.com/winnow/winnow/internal/entry"
)

// staleFor returns the expired entry that may stand in after a failed load, or
// nil. It goes by the table, so an invalidated value is never the one.
func (c *Cache[K, V]) staleFor(key K, failure error) *entry.Entry[K, V] {
	if c.lifetimes.Load().StaleIfError == 0 || errors.Is(failure, ErrNotFound) || c.closed.Load() {
		return nil
	}
	e, _ := c.table.Find(key)
	if e == nil || e.Has(entry.Negative) || c.lapsed(e) != Expired {
		return nil
	}
	if now := c.time.now(); now >= c.discardAt(e, now) {
		return nil
	}
	c.counters.add(staleServed)
	return e
}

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
	if _, nested := errors.AsType[verdict](err); nested || errors.Is(err, ErrStale) {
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
