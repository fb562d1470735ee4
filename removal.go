package winnow

import (
	"cmp"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/winnow/winnow/internal/entry"
)

// Cause says why a value left the cache.
type Cause uint8

// The causes of removal.
const (
	Deleted     Cause = iota + 1 // by Delete, DeleteFunc or Compute
	Replaced                     // by a newer value
	Expired                      // its deadline passed
	Evicted                      // to make room for a more useful entry
	Refused                      // it was not used enough to displace another, or cost more than the limit
	Invalidated                  // one of its tags was
	Cleared                      // by Clear or Close
)

var causeNames = [...]string{
	Deleted: "deleted", Replaced: "replaced", Expired: "expired", Evicted: "evicted",
	Refused: "refused", Invalidated: "invalidated", Cleared: "cleared",
}

// String returns the cause in lower case.
func (c Cause) String() string {
	if c == 0 || int(c) >= len(causeNames) {
		return fmt.Sprintf("Cause(%d)", uint8(c))
	}
	return causeNames[c]
}

// removal is a departure that is yet to be reported. The zero value is none.
type removal[K comparable, V any] struct {
	entry *entry.Entry[K, V]
	cause Cause
}

// departure returns what to report of e, which may be nil, as it leaves the
// table. The key must be locked.
func (c *Cache[K, V]) departure(e *entry.Entry[K, V], cause Cause) removal[K, V] {
	if e == nil || c.options.OnRemoval == nil && c.counters == nil && !e.Has(entry.Linked) {
		return removal[K, V]{}
	}
	cause = cmp.Or(c.lapsed(e), cause)
	if hold := e.Links().Hold; hold != nil {
		hold.Cause = uint8(cause) // the last release reports it
		return removal[K, V]{}
	}
	return removal[K, V]{e, cause}
}

// report counts a removal and calls the listener. No lock may be held.
func (c *Cache[K, V]) report(r removal[K, V]) {
	c.counters.add(removals + counter(r.cause))
	if c.options.OnRemoval == nil || r.entry.Has(entry.Negative) {
		return
	}
	// The goroutine may be a timer's or that of a caller busy with another key,
	// so there is nobody to hand a panic to.
	defer func() {
		if p := recover(); p != nil {
			c.logger().Error("winnow: the removal listener panicked", "panic", p, "stack", string(debug.Stack()))
		}
	}()
	c.options.OnRemoval(r.entry.OwnKey(), r.entry.Value, r.cause)
}

func (c *Cache[K, V]) logger() *slog.Logger { return cmp.Or(c.options.Logger, slog.Default()) }

// warn logs at most once a second, since an origin that is down fails every key.
func (c *Cache[K, V]) warn(message string, err error) {
	second := int64(c.time.now()/time.Second) + 1
	if c.lastLog.Swap(second) != second {
		c.logger().Warn(message, "error", err)
	}
}
