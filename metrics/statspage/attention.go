package statspage

import (
	"fmt"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

// These match the alert rules.
const (
	failingShare = 0.05
	slowShare    = 0.01
	slowLoad     = time.Second
	sweepBehind  = time.Second
	queueBehind  = time.Minute
)

// A minute is noisier than the alert's ten, so the share of misses must rise further:
// to twice what it was, by five points, and over enough reads to tell.
const (
	missesRiseFactor = 2
	missesRisePoints = 0.05
	enoughReads      = 1000
)

// problem is something that an operator should look into.
type problem struct {
	Urgent      bool
	What, Means string
}

type problems []problem

func (list *problems) urgent(what, means string) { *list = append(*list, problem{true, what, means}) }
func (list *problems) warn(what, means string)   { *list = append(*list, problem{false, what, means}) }

func (list *problems) checkLoads(p localPeriod) {
	loads := loadTimes(p.now).since(loadTimes(p.then))
	failed := p.count(func(s *winnow.Stats) uint64 { return s.LoadErrors }).recent
	tried := max(loads.count, failed) // a load that timed out has failed before its loader returns
	stale := p.count(func(s *winnow.Stats) uint64 { return s.StaleServed }).recent

	if float64(failed) > failingShare*float64(tried) {
		means := fmt.Sprintf("%s of %s failed %s.", whole(failed), whole(tried), p.when())
		if stale > 0 {
			means += " The cache answered " + counted(stale, "read", "reads") + " with an expired value instead."
		}
		list.urgent("Loads are failing.", means)
	}
	if slow := loads.above(slowLoad); float64(slow) > slowShare*float64(loads.count) {
		list.warn("Loads are slow.", fmt.Sprintf("%s of %s took over a second %s.", whole(slow), whole(loads.count), p.when()))
	}
	if p.span >= recentSpan/2 && tried == 0 && p.then.LoadsInFlight > 0 && p.now.LoadsInFlight > 0 {
		list.warn("Loads are stuck.", fmt.Sprintf("%s in progress, and none finished %s.",
			counted(p.now.LoadsInFlight, "is", "are"), p.when()))
	}
}

func (list *problems) checkReads(p localPeriod) {
	hits, misses := p.count(localHits).recent, p.count(localMisses).recent
	if hits+misses >= enoughReads && p.then.Hits+p.then.Misses >= enoughReads {
		now, before := float64(misses)/float64(hits+misses), 1-p.then.HitRatio()
		if now > max(missesRiseFactor*before, before+missesRisePoints) {
			list.warn("More reads are missing.", fmt.Sprintf("%s missed %s, against %s before that.", percent(now), p.when(), percent(before)))
		}
	}
	if p.now.SweepLag > sweepBehind {
		list.warn("Expired entries are freed late.", fmt.Sprintf(
			"The sweep has been behind for %s. They cannot be read, but they take up room.", duration(p.now.SweepLag.Seconds())))
	}
}

func (list *problems) checkRedis(p redisPeriod) {
	errors := p.count(func(s *tierstats.Redis) uint64 { return s.Errors }).recent
	if p.now.PartitionsDown > 0 {
		list.urgent("Redis is not answering.", fmt.Sprintf("Reads go to the origin for %d of %s.",
			p.now.PartitionsDown, counted(p.now.Partitions, "partition", "partitions")))
	} else if errors > 0 {
		list.warn("Calls to Redis are failing.", fmt.Sprintf("%s failed or timed out %s.", whole(errors), p.when()))
	}
	if n := p.count(func(s *tierstats.Redis) uint64 { return s.InvalidationsFailed }).recent; n > 0 {
		list.urgent("Invalidations are failing.", fmt.Sprintf("%s failed %s, so old values may be served.", whole(n), p.when()))
	}
	if n := p.count(func(s *tierstats.Redis) uint64 { return s.Unstorable }).recent; n > 0 {
		list.warn("Some values cannot be stored in Redis.", fmt.Sprintf("%s too large or could not be encoded %s.", counted(n, "was", "were"), p.when()))
	}
	if n := p.count(func(s *tierstats.Redis) uint64 { return s.Undecodable }).recent; n > 0 {
		list.warn("Some values in Redis cannot be decoded.", fmt.Sprintf(
			"%s found one %s. Another version of the program may have written them.", counted(n, "read", "reads"), p.when()))
	}
}

func (list *problems) checkQueue(p queuePeriod) {
	// A lost write stays lost, so it is shown for longer than a minute.
	failed := p.count(func(s *store.Stats) uint64 { return s.Failed })
	if failed.recent > 0 {
		list.urgent("Queued writes are being given up.", fmt.Sprintf("%s went to OnFailure %s.", whole(failed.recent), p.when()))
	} else if failed.total > 0 {
		list.warn("Queued writes were given up earlier.", fmt.Sprintf("%s went to OnFailure.", whole(failed.total)))
	}
	if p.now.Limit > 0 && p.now.Queued >= p.now.Limit {
		list.urgent("The write queue is full.", "A write of another key has to wait for room.")
	}
	if p.now.Lag > queueBehind {
		list.warn("The write queue is behind.", "Its oldest write has waited "+duration(p.now.Lag.Seconds())+".")
	}
	if n := p.count(func(s *store.Stats) uint64 { return s.BatchErrors }).recent; n > 0 {
		list.warn("Writes to the origin are failing.", fmt.Sprintf("%s failed %s.", counted(n, "batch", "batches"), p.when()))
	}
}
