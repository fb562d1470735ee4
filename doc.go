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
//   - A limit of N holds N entries. While writers contend, the cache may pass
//     the limit by 80 writes or 4% of its entries, whichever is more, but at
//     most 640, plus one per writer. It is back within the limit about a
//     millisecond later, with no further call.
//   - An entry is readable for its whole TTL and never after its deadline.
//   - One load runs for a key, however many callers want it.
//   - Once an invalidation returns, no later call sees a value whose load began
//     before it.
//   - Listeners, loaders and every other function that you pass in run outside
//     all locks, and may call the cache. Only a [Clock] and [Options.Rand] may not.
//
// Values are shared, not copied: do not change one that you have stored or read.
//
// An idle cache has no goroutine, and one that is dropped without
// [Cache.Close] is collected like any other value, once any recording has ended.
package winnow
