// Package winnow is an in-process cache that keeps the keys most likely to be
// wanted again, and reads them without a lock or an allocation.
//
//	users, err := winnow.New(winnow.Options[int, User]{MaxEntries: 10_000, TTL: time.Minute})
//	user, err := users.GetOrLoad(ctx, id, fetchUser)
//
// # Promises
//
//   - A write is visible when it returns, and none is dropped under load. Only
//     eviction, expiry or another call removes it.
//   - A limit of N holds N entries. While several goroutines write at once, the
//     cache may be over the limit by 80 to 640 entries, depending on its size,
//     plus one per writer. It is back within the limit about a millisecond
//     later, with no further call.
//   - An entry is readable for its whole TTL and never after its deadline.
//   - One load runs for a key, however many callers want it.
//   - Once an invalidation returns, no later call sees a value whose load began
//     before it.
//   - Listeners, loaders and every other function that you pass in run outside
//     all locks, and may call the cache. Only a [Clock] and [Options.Rand] may not.
//
// Values are shared, not copied: do not change one that you have stored or read.
//
// # Goroutines
//
// New starts no goroutine, and the cache keeps none while it has nothing to do. Each
// load runs on a goroutine of its own. Up to four more call [Options.OnRemoval] for as
// long as removals are waiting, and a recording has one until it ends. Expiry and other
// maintenance run from timers.
//
// A cache that is dropped without [Cache.Close] is collected like any other value, once
// its loads and any recording have ended.
package winnow
