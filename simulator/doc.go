// Package simulator replays cache traces against eviction policies, to answer two questions: how
// big should the cache be, and which policy should it run?
//
// [Run] decodes a trace once and streams it to every policy at every size, in parallel.
// [SmallestSize] searches for the size that reaches a hit ratio, and [Inspect] describes a trace.
//
// The simulator keeps the cache's books: which keys are resident, how much room they take and when
// they expire. A [Policy] only decides what leaves. So every policy counts hits by the same rules,
// and none can hold more than its capacity. The built-in ones are in package policies, package
// policytest checks a new one, and package command puts it on the command line.
package simulator
