// Package tiered is a cache for a service with many instances. A read goes from
// the instance's own [winnow.Cache] to Redis to the loader, one instance loads a
// missing key for all, and an invalidation on one reaches the others.
//
//	users, err := tiered.New(ctx, client, tiered.Options[int, User]{
//		Namespace: "users", MaxEntries: 10_000, TTL: time.Hour,
//	})
//	user, err := users.GetOrLoad(ctx, id, fetchUser)
//	err = users.Delete(ctx, id) // after the database has committed a change
//
// # The guarantee
//
// Once an invalidation returns nil, no later call on that instance, and no later
// read from Redis by any instance, returns a value whose load began before the
// invalidation was called. Another instance may still serve its local copy: usually
// for a few round trips, and whatever fails, never past [Options.MaxLag]. It does not
// give that copy to a loader that begins after the invalidation, provided that the
// loader passes its context on.
//
// While Redis is down, reads go to the loader and invalidations return errors.
// The tier needs Redis 6 or later, or Valkey: one server, Sentinel or Cluster.
// Tests may use miniredis.
package tiered
