package winnow

import (
	"fmt"
	"runtime/debug"

	"github.com/winnow/winnow/internal/contents"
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

// Removals are made only if there is a listener, so an empty list is all that the next
// two get without one.

// deliver calls the listener on this goroutine.
func (c *Cache[K, V]) deliver(removed []contents.Removal[K, V]) {
	if len(removed) > 0 {
		c.listener.Deliver(removed)
	}
}

// post has the listener called on another goroutine.
func (c *Cache[K, V]) post(removed []contents.Removal[K, V]) {
	if len(removed) > 0 {
		c.listener.Post(removed)
	}
}

// onRemoval is what the dispatcher calls.
func (o *Options[K, V]) onRemoval(r contents.Removal[K, V]) {
	// The goroutine may be a timer's or that of a caller busy with another key,
	// so there is nobody to hand a panic to.
	defer func() {
		if p := recover(); p != nil {
			o.logger().Error("winnow: the removal listener panicked", "panic", p, "stack", string(debug.Stack()))
		}
	}()
	o.OnRemoval(r.Entry.OwnKey(), r.Entry.Value, Cause(r.Cause))
}
