package store

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/jitter"
)

// BehindOptions configures a [WriteBehind]. It needs Write and OnFailure.
type BehindOptions[K comparable, V any] struct {
	// Write is given one batch at a time. If it fails, each half of the batch is
	// tried again apart, so that a bad change ends up failing alone. A panic in
	// it counts as [ErrRejected], and [errors.As] finds its stack in a [winnow.PanicError].
	Write Writer[K, V]
	// OnFailure is given each change that has failed for good. A later change of
	// the same key may be queued by then. Nothing is written while it runs, so it
	// must not wait for the store. A panic in it is logged.
	OnFailure func(change Change[K, V], err error)
	// WriteAround is as in [ThroughOptions].
	WriteAround bool

	// BatchSize is the most changes in a batch, and a full one is sent at once.
	// Zero means 100.
	BatchSize int
	// Delay is how long a change waits for its batch to fill. Zero means a second.
	Delay time.Duration
	// MaxQueued limits the keys that have a change waiting or being written. At
	// the limit, a write of another key waits. Zero means 10,000.
	//
	// While the cache is down, ten times as many written keys may await their
	// invalidation. Past that, some go to OnFailure with [ErrNotInvalidated].
	MaxQueued int

	// WriteTimeout ends the context of a call to Write. Zero means 30 seconds.
	WriteTimeout time.Duration
	// Backoff is the pause before a first retry. It doubles with each failure, up
	// to a hundred times this, and jitter takes off up to half. Zero means 100 ms.
	Backoff time.Duration
	// RetryFor is how long a change may go on failing: the first failure after
	// that is for good. Zero means five minutes; see also [winnow.Forever].
	RetryFor time.Duration

	// OnLookup is told of each read that the queue answers, as a hit in the layer
	// "queue". Give it the same function as the cache.
	OnLookup func(ctx context.Context, layer string, hit bool)
	// Logger receives failures in the background, and no key or value unless the
	// writer's error holds one. Nil means [slog.Default].
	Logger *slog.Logger
}

// complete checks the options and fills in the defaults.
func (o *BehindOptions[K, V]) complete() error {
	if o.OnFailure == nil {
		return errors.New("store: OnFailure is nil: it must take the changes that cannot be written")
	}
	return cmp.Or(
		orDefault("BatchSize", &o.BatchSize, 100),
		orDefault("Delay", &o.Delay, time.Second),
		orDefault("MaxQueued", &o.MaxQueued, 10_000),
		orDefault("WriteTimeout", &o.WriteTimeout, 30*time.Second),
		orDefault("Backoff", &o.Backoff, 100*time.Millisecond),
		orDefault("RetryFor", &o.RetryFor, 5*time.Minute),
	)
}

func orDefault[T int | time.Duration](name string, field *T, fallback T) error {
	*field = cmp.Or(*field, fallback)
	return check.NotNegative(name, *field)
}

// pause returns how long to wait after so many failures in a row.
func (o *BehindOptions[K, V]) pause(failures int) time.Duration {
	if failures < 1 {
		return 0
	}
	const longest = 365 * 24 * time.Hour // keeps the product from overflowing
	d := min(o.Backoff, longest) * min(1<<min(failures-1, 7), time.Duration(100))
	return d - jitter.Uniform(d/2)
}

func (o *BehindOptions[K, V]) logger() *slog.Logger { return cmp.Or(o.Logger, slog.Default()) }
