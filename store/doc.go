// Package store writes to an origin, such as a database, and keeps a cache in
// step with it.
//
// [WriteThrough] returns once the origin has the write. [WriteBehind] returns
// once the write is queued, and sends it later in a batch. Its queue is in
// memory, so a crash loses the writes that are in it.
//
// Both take the same [Writer] and have the same calls. Both work over a cache in
// this process, through [Local], and over a *tiered.Cache as it is.
package store
