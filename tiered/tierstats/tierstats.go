// Package tierstats declares the statistics of a tiered cache. They are apart
// from package tiered so that what reads them need not compile a Redis client.
package tierstats

import (
	"time"

	"github.com/winnow/winnow"
)

// Stats is one instance's state and its totals since New, by tier. The totals
// stay zero without the cache's Options.Stats.
type Stats struct {
	// Local is as for a local cache. Its Loads and LoadErrors are of the loader
	// alone; LoadsInFlight and LoadsShared count reads from Redis too.
	Local winnow.Stats
	Redis Redis
}

// Redis is what one instance has seen of Redis.
type Redis struct {
	Partitions     int
	PartitionsDown int           // those that reads skip until they answer again
	Lag            time.Duration // since every partition last confirmed; about a second at most, if all is well

	Hits        uint64 // local misses that found an entry
	Misses      uint64 // local misses that found none
	Undecodable uint64 // misses that found an entry that could not be decoded, or whose value had other fields
	Skipped     uint64 // reads not tried, because their partition was down
	Errors      uint64 // calls that failed or timed out

	Fills         uint64 // entries stored
	FillsRefused  uint64 // entries not stored, because their lease had been invalidated or had run out
	Unstorable    uint64 // values that could not be encoded or were too large
	LeaseWaits    uint64 // keys for which another instance's load was waited for
	LeaseTimeouts uint64 // those that were loaded here in the end, because the other load was slow or stored nothing

	InvalidationsSent     uint64 // calls that Redis confirmed, those of Set included
	InvalidationsFailed   uint64 // calls that returned an error
	InvalidationsReceived uint64 // records applied; a tag or a Clear has one in each partition
	Gaps                  uint64 // times that a partition was dropped, because records may have been lost
}

// HitRatio returns the share of reads from Redis that were hits, or 0 before the first.
func (s Redis) HitRatio() float64 {
	return winnow.Stats{Hits: s.Hits, Misses: s.Misses}.HitRatio()
}
