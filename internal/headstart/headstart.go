// Package headstart lets the shared tier begin a load on its caller's goroutine.
//
// A load has a goroutine of its own, so that a loader cannot hold up a caller
// that has given up. But most of the tier's loads are one short read from Redis,
// and over loopback the two hand-overs would add half a round trip to it.
package headstart

import "context"

// Context is passed to a loading call in place of the context that it wraps.
type Context struct {
	context.Context
	// Try is called with the load's context if the call starts a load. It must end
	// in bounded time. If it returns true, the loader must return without waiting,
	// and runs on the caller's goroutine too.
	Try func(load context.Context) (finished bool)
}
