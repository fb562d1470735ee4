package catalog

import (
	"maps"
	"slices"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

// Metrics has every metric. Dashboards depend on their names and labels.
var Metrics = []*Metric{
	{Name: "cache.hits", Kind: Counter, Help: "Reads that the tier answered.",
		local: func(s *winnow.Stats) []Value { return one(s.Hits) },
		redis: func(s *tierstats.Redis) []Value { return one(s.Hits) }},
	{Name: "cache.misses", Kind: Counter, Help: "Reads that the tier could not answer.",
		local: func(s *winnow.Stats) []Value { return one(s.Misses) },
		redis: func(s *tierstats.Redis) []Value { return one(s.Misses) }},
	{Name: "cache.hit_ratio", Kind: Gauge, Help: "The share of all reads so far that were hits.",
		local: func(s *winnow.Stats) []Value { return one(s.HitRatio()) },
		redis: func(s *tierstats.Redis) []Value { return one(s.HitRatio()) }},
	{Name: "cache.curve.hit_ratio", Kind: Gauge, Label: "scale", Help: "The estimated hit ratio at a multiple of the limit.",
		local: curve},
	{Name: "cache.expired_on_read", Kind: Counter, Help: "Misses that found an entry past its deadline.",
		local: func(s *winnow.Stats) []Value { return one(s.ExpiredOnRead) }},
	{Name: "cache.stale_served", Kind: Counter, Help: "Expired values that were served because a load failed.",
		local: func(s *winnow.Stats) []Value { return one(s.StaleServed) }},
	{Name: "cache.time_saved", Kind: Counter, Unit: Seconds, Help: "The time that the origin would have spent on the hits.",
		local: func(s *winnow.Stats) []Value { return one(s.SecondsSaved) }},

	{Name: "cache.size.entries", Kind: Gauge, Help: "Entries in the cache.",
		local: func(s *winnow.Stats) []Value { return one(s.Entries) }},
	{Name: "cache.size.cost", Kind: Gauge, Help: "The entries' total cost, their bytes under MaxBytes, or else their number.",
		local: func(s *winnow.Stats) []Value { return one(s.Cost) }},
	{Name: "cache.size.limit", Kind: Gauge, Help: "MaxEntries, MaxBytes or MaxCost, if there is one.",
		local: func(s *winnow.Stats) []Value { return ifLimited(s, s.Limit) }},
	{Name: "cache.size.window", Kind: Gauge, Help: "The part of the limit that is set aside for new entries.",
		local: func(s *winnow.Stats) []Value { return ifLimited(s, s.Window) }},
	{Name: "cache.evictions", Kind: Counter, Label: "reason", Help: "Values that left the cache, by reason.",
		local: removals},
	{Name: "cache.eviction.age", Kind: Histogram, Unit: Seconds, Help: "How old values were when they left for lack of room.",
		local: func(s *winnow.Stats) []Value {
			return histogram(s.EvictionAges.Count, s.EvictionAges.Seconds, s.EvictionAges.Buckets)
		}},
	{Name: "cache.admission_rejected", Kind: Counter, Help: "New entries that were dropped because others were more useful, or because they were too large.",
		local: func(s *winnow.Stats) []Value { return one(s.Removals[winnow.Refused]) }},

	{Name: "cache.load.duration", Kind: Histogram, Unit: Seconds, Help: "How long calls of the loader took.",
		local: func(s *winnow.Stats) []Value { return durations(s.Loads) }},
	{Name: "cache.load.errors", Kind: Counter, Help: "Loads that failed or timed out.",
		local: func(s *winnow.Stats) []Value { return one(s.LoadErrors) }},
	{Name: "cache.loads.in_flight", Kind: Gauge, Help: "Loads that are running or waiting to start.",
		local: func(s *winnow.Stats) []Value { return one(s.LoadsInFlight) }},
	{Name: "cache.loads.shared", Kind: Counter, Help: "Misses that joined a load under way.",
		local: func(s *winnow.Stats) []Value { return one(s.LoadsShared) }},
	{Name: "cache.refreshes", Kind: Counter, Help: "Keys that were reloaded before they expired.",
		local: func(s *winnow.Stats) []Value { return one(s.Refreshes) }},
	{Name: "cache.sweep.duration", Kind: Histogram, Unit: Seconds, Help: "How long sweeps for expired entries took.",
		local: func(s *winnow.Stats) []Value { return durations(s.Sweeps) }},
	{Name: "cache.sweep.entries", Kind: Counter, Help: "Expired entries that sweeps freed.",
		local: func(s *winnow.Stats) []Value { return one(s.Swept) }},
	{Name: "cache.sweep.lag", Kind: Gauge, Unit: Seconds, Help: "How long the sweep has been behind.",
		local: func(s *winnow.Stats) []Value { return one(s.SweepLag.Seconds()) }},

	{Name: "cache.redis.partitions", Kind: Gauge, Help: "Partitions that the cache uses.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Partitions) }},
	{Name: "cache.redis.partitions_down", Kind: Gauge, Help: "Partitions that reads skip until they answer again.",
		redis: func(s *tierstats.Redis) []Value { return one(s.PartitionsDown) }},
	{Name: "cache.redis.lag", Kind: Gauge, Unit: Seconds, Help: "The time since Redis last confirmed that no invalidation was missed.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Lag.Seconds()) }},
	{Name: "cache.redis.errors", Kind: Counter, Help: "Calls to Redis that failed or timed out.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Errors) }},
	{Name: "cache.redis.skipped", Kind: Counter, Help: "Reads that were not tried, because their partition was down.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Skipped) }},
	{Name: "cache.redis.undecodable", Kind: Counter, Help: "Misses that found an entry that could not be decoded.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Undecodable) }},
	{Name: "cache.redis.fills", Kind: Counter, Help: "Entries stored in Redis.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Fills) }},
	{Name: "cache.redis.fills_refused", Kind: Counter, Help: "Entries not stored, because the key was invalidated or its lease ran out during the load.",
		redis: func(s *tierstats.Redis) []Value { return one(s.FillsRefused) }},
	{Name: "cache.redis.unstorable", Kind: Counter, Help: "Values that could not be encoded or were too large.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Unstorable) }},
	{Name: "cache.redis.lease_waits", Kind: Counter, Help: "Times that this instance waited for another to load a key.",
		redis: func(s *tierstats.Redis) []Value { return one(s.LeaseWaits) }},
	{Name: "cache.redis.lease_timeouts", Kind: Counter, Help: "Times that this instance gave up waiting for another and loaded the key itself.",
		redis: func(s *tierstats.Redis) []Value { return one(s.LeaseTimeouts) }},
	{Name: "cache.redis.invalidations_sent", Kind: Counter, Help: "Invalidations that Redis confirmed.",
		redis: func(s *tierstats.Redis) []Value { return one(s.InvalidationsSent) }},
	{Name: "cache.redis.invalidations_failed", Kind: Counter, Help: "Invalidations that returned an error.",
		redis: func(s *tierstats.Redis) []Value { return one(s.InvalidationsFailed) }},
	{Name: "cache.redis.invalidations_received", Kind: Counter, Help: "Invalidations that were read from Redis and applied.",
		redis: func(s *tierstats.Redis) []Value { return one(s.InvalidationsReceived) }},
	{Name: "cache.redis.gaps", Kind: Counter, Help: "Times that local copies were dropped because invalidations may have been missed.",
		redis: func(s *tierstats.Redis) []Value { return one(s.Gaps) }},

	{Name: "cache.queue.keys", Kind: Gauge, Help: "Keys that have a change waiting or being written.",
		queue: func(s *store.Stats) []Value { return one(s.Queued) }},
	{Name: "cache.queue.limit", Kind: Gauge, Help: "The most keys that the queue takes.",
		queue: func(s *store.Stats) []Value { return one(s.Limit) }},
	{Name: "cache.queue.lag", Kind: Gauge, Unit: Seconds, Help: "The age of the oldest write in the queue.",
		queue: func(s *store.Stats) []Value { return one(s.Lag.Seconds()) }},
	{Name: "cache.queue.accepted", Kind: Counter, Help: "Writes that were queued.",
		queue: func(s *store.Stats) []Value { return one(s.Accepted) }},
	{Name: "cache.queue.waits", Kind: Counter, Help: "Writes that found the queue full.",
		queue: func(s *store.Stats) []Value { return one(s.Waits) }},
	{Name: "cache.queue.coalesced", Kind: Counter, Help: "Writes that a later one of the same key replaced.",
		queue: func(s *store.Stats) []Value { return one(s.Coalesced) }},
	{Name: "cache.queue.written", Kind: Counter, Help: "Writes that reached the origin.",
		queue: func(s *store.Stats) []Value { return one(s.Written) }},
	{Name: "cache.queue.failed", Kind: Counter, Help: "Writes that failed and will not be tried again.",
		queue: func(s *store.Stats) []Value { return one(s.Failed) }},
	{Name: "cache.queue.batches", Kind: Counter, Help: "Batches that were sent.",
		queue: func(s *store.Stats) []Value { return one(s.Batches) }},
	{Name: "cache.queue.batch_errors", Kind: Counter, Help: "Batches that failed.",
		queue: func(s *store.Stats) []Value { return one(s.BatchErrors) }},
	{Name: "cache.queue.invalidation_errors", Kind: Counter, Help: "Times that a written key could not be invalidated.",
		queue: func(s *store.Stats) []Value { return one(s.InvalidationErrors) }},
}

func one[N int | int64 | uint64 | float64](n N) []Value { return []Value{{Number: float64(n)}} }

func durations(d winnow.Durations) []Value { return histogram(d.Count, d.Total.Seconds(), d.Buckets) }

// histogram gives no value for one that the cache does not keep.
func histogram(count uint64, seconds float64, buckets []winnow.DurationBucket) []Value {
	if count == 0 && len(buckets) == 0 {
		return nil
	}
	return []Value{{Number: seconds, Count: count, Buckets: buckets}}
}

// ifLimited gives no value rather than 0, which a dashboard would divide by.
func ifLimited(s *winnow.Stats, n int64) []Value {
	if s.Limit == 0 {
		return nil
	}
	return one(n)
}

func removals(s *winnow.Stats) (values []Value) {
	for _, cause := range slices.Sorted(maps.Keys(s.Removals)) {
		values = append(values, Value{Label: cause.String(), Number: float64(s.Removals[cause])})
	}
	return values
}

// Scales are the multiples of the limit in [winnow.Stats.Curve].
var Scales = [...]string{"0.25", "0.5", "1", "2", "4"}

func curve(s *winnow.Stats) (values []Value) {
	if len(s.Curve) != len(Scales) {
		return nil
	}
	for i, point := range s.Curve {
		values = append(values, Value{Label: Scales[i], Number: point.HitRatio})
	}
	return values
}
