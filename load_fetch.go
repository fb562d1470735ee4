package winnow

import (
	"cmp"
	"errors"
	"time"

	"github.com/winnow/winnow/jitter"
)

// origin is where a load gets its values: one of the two kinds of loader.
type origin[K comparable, V any] struct {
	one     Loader[K, V]
	many    BulkLoader[K, V]
	stagger time.Duration
}

func (o *origin[K, V]) isNil() bool { return o.one == nil && o.many == nil }

// fetch gives each flight its outcome, and returns an error if any key failed.
// All the user's code that has a say in an outcome runs here, where it may block
// or panic and the load still ends.
func (l *load[K, V]) fetch(from origin[K, V]) (failure error) {
	c := l.cache
	timed := c.counters != nil || c.lifetimes.Load().EarlyRefresh > 0
	var began, took time.Duration
	if timed {
		began = c.time.now()
	}
	if from.many == nil {
		failure = l.fetchOne(from.one)
	} else {
		failure = l.fetchMany(from.many)
	}
	if timed {
		took = c.time.now() - began
		c.counters.addLoad(took)
	}

	originFailed := failure != nil
	for i, f := range l.flights {
		if f.err != nil && originFailed {
			continue
		}
		d := draft{delay: jitter.Stagger(i, len(l.flights), from.stagger), loadTime: took, negative: f.err != nil}
		if err := l.prepare(f, &d); err != nil {
			f.outcome, failure = outcome[K, V]{err: err}, cmp.Or(failure, err)
		}
	}
	return failure
}

func (l *load[K, V]) fetchOne(loader Loader[K, V]) error {
	f := &l.first
	value, err := loader(&l.ctx, f.key)
	if err == nil {
		f.value = value
		return nil
	}
	if f.err = disown(err); errors.Is(err, ErrNotFound) {
		return nil
	}
	return f.err
}

func (l *load[K, V]) fetchMany(loader BulkLoader[K, V]) error {
	keys := make([]K, len(l.flights))
	for i, f := range l.flights {
		keys[i] = f.key
	}
	values, err := loader(&l.ctx, keys)
	missing := ErrNotFound
	if err != nil {
		err = disown(err)
		missing = err
	}
	for _, f := range l.flights {
		var found bool
		if f.value, found = values[f.key]; !found {
			f.err = missing
		}
	}
	return err
}

// prepare builds the entry for a flight's outcome.
func (l *load[K, V]) prepare(f *flight[K, V], d *draft) (err error) {
	c := l.cache
	l.describe(f, &d.EntryOptions)
	if err := d.validate(); err != nil {
		return err
	}
	if f.entry, err = c.build(f.key, f.value, f.hash, d); err != nil {
		return err
	}
	if c.tags.Ticket() != l.ticket { // or else DeleteFunc has not run
		c.vet(f)
	}
	return nil
}
