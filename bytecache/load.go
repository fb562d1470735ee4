package bytecache

import (
	"context"
	"errors"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/flight"
)

var errNilLoader = errors.New("winnow: the key has to be loaded, and the loader is nil")

// GetOrLoad is Get, which on a miss gets the value from the loader and stores it. However
// many callers miss together, one loader runs, on a goroutine of its own, and each caller
// gets its own copy. A caller whose context ends stops waiting, and the load goes on.
//
// The loader's context has the first caller's values, and ends at [Options.LoadTimeout] or
// Close. The slice that it returns must not be changed afterwards. No error is remembered,
// and a value that is too large is returned without being stored.
func (c *Cache) GetOrLoad(ctx context.Context, dst []byte, key string, loader winnow.Loader[string, []byte]) ([]byte, error) {
	if dst, ok := c.Get(dst, key); ok {
		return dst, nil
	}
	s, hash := c.locate(key)
	for {
		own := &load{cache: c, shard: s, loader: loader}
		value, f, err := s.join(ctx, dst, key, hash, own)
		if f == nil {
			return value, err
		}
		if f.Load == &own.Load {
			own.Start(ctx)
		}
		if err := f.Load.Wait(ctx); err != nil {
			return dst, err
		}
		switch err := f.Err(); {
		case err == flight.ErrAbandoned: //nolint:errorlint // wrapped, it would be a loader's own error
			continue
		case err != nil:
			return dst, err
		case f.Data.err != nil:
			return dst, withoutStale(f.Data.err)
		}
		return append(dst, f.Data.value...), nil
	}
}

func newLoads(o *Options, time *clock.Timeline) *flight.Group[string, result] {
	return flight.NewGroup[string, result](flight.Config{
		Time: time, Timeout: o.LoadTimeout, MaxLoads: o.MaxLoads,
		Panicked: func(value any, stack []byte) error { return &winnow.PanicError{Value: value, Stack: stack} },
	})
}

type keyLoad = flight.Flight[string, result]

type result struct {
	clears uint64 // the shard's, when the load began
	value  []byte
	err    error
}

// join returns the flight to wait for, which may be that of the caller's own load. It
// returns none if the value has arrived since the caller missed, or with an error.
func (s *shard) join(ctx context.Context, dst []byte, key string, hash uint32, own *load) ([]byte, *keyLoad, error) {
	err := ctx.Err()
	s.lockForWriting()
	defer s.unlock()
	switch dst, ok := s.appendValue(dst, key, hash); {
	case ok:
		return dst, nil, nil
	case err != nil:
		return dst, nil, err
	case s.closed:
		return dst, nil, ErrClosed
	case own.loader == nil:
		return dst, nil, errNilLoader
	}
	if f := s.loads.Find(key, hash); f != nil && f.Data.clears == s.clears {
		s.counters.add(sharedLoad)
		return dst, f, nil
	}
	own.Open(s.loads, own, false)
	return dst, own.Add(key, hash, result{clears: s.clears}), nil
}

// overtake keeps a load of the key from being stored or joined. It needs the lock for writing.
func (s *shard) overtake(key string, hash uint32) {
	if f := s.loads.Find(key, hash); f != nil {
		f.Unlist()
	}
}

// finish ends a flight, and stores its value unless a write has overtaken it.
func (s *shard) finish(f *keyLoad, d *draft) {
	s.lockForWriting()
	defer s.unlock()
	if listed := f.Unlist(); f.Finish() && listed && f.Data.err == nil && f.Data.clears == s.clears {
		_ = s.put(d) // the callers get a value that is too large all the same
	}
}

// load is one call to a loader, as a [flight.Job].
type load struct {
	flight.Load[string, result]
	cache  *Cache
	shard  *shard
	loader winnow.Loader[string, []byte]
}

func (l *load) Fetch(ctx context.Context) {
	if n, time := l.shard.counters, l.shard.time; n != nil {
		began := time.Now()
		defer func() { n.loads.Add(clock.Until(began, time.Now())) }()
	}
	f := l.Flights()[0]
	f.Data.value, f.Data.err = l.loader(ctx, f.Key)
}

func (l *load) Store() error {
	f := l.Flights()[0]
	l.shard.finish(f, &draft{f.Key, f.Data.value, f.Hash, l.cache.deadline(0)})
	if errors.Is(f.Data.err, winnow.ErrNotFound) {
		return nil // an answer, which does not count as a failure
	}
	return f.Data.err
}

func (*load) Fail(*keyLoad, error) {}
func (*load) Failed(error)         {}

// withoutStale is for a loader's error. [winnow.ErrStale] says that the value beside it is
// usable. One that a loader passes on from a winnow.Cache comes with no value here.
func withoutStale(err error) error {
	if !errors.Is(err, winnow.ErrStale) {
		return err
	}
	var causes []error
	switch err := err.(type) { //nolint:errorlint // it goes down one step at a time
	case interface{ Unwrap() error }:
		causes = append(causes, withoutStale(err.Unwrap()))
	case interface{ Unwrap() []error }:
		for _, cause := range err.Unwrap() {
			causes = append(causes, withoutStale(cause))
		}
	}
	return &causesError{err.Error(), errors.Join(causes...)}
}

// causesError has another error's words, and matches only its causes.
type causesError struct {
	text   string
	causes error
}

func (e *causesError) Error() string { return e.text }
func (e *causesError) Unwrap() error { return e.causes }
