// Package fills works out, from the calls that a cache sees, which misses its
// service answers with a write.
//
// Whoever models a cache of another size needs two answers. A write that fills a
// miss would not have come to a larger cache, which hit. And where this cache hit,
// a smaller one misses, and the service might or might not have stored the key.
//
// A write is a fill if it comes right after a miss of its key, or after a loading
// call's miss. A later one is a fill if writes come that long after misses far more
// often than after hits. That tells a slow origin from a feed of changes, which
// writes a key sooner or later whether or not it was missed.
//
// A hit would have been filled if the key's last miss was, unless such writes are
// so rare that this one was luck. A key that came by a plain write is taken to be
// like the others that did.
package fills

// Judge follows a stream of calls in fixed memory. Keys must be well mixed in
// their low bits. It is not safe for concurrent use.
type Judge struct {
	keys table
	now  uint32 // counts calls, and wraps

	afterMiss, afterHit followUps
	// written is the misses of keys that a plain write had brought in, and how many
	// of them were filled. judged is the same for hits of keys whose origin is known.
	written, judged share
}

// New returns a Judge that remembers about that many keys, a power of two.
func New(keys int) *Judge { return &Judge{keys: newTable(keys)} }

func (j *Judge) visit(key uint64) *history {
	j.now++
	j.afterMiss.age(j.now)
	j.afterHit.age(j.now)
	return j.keys.use(key)
}

// Knows reports whether the key has been seen, and not forgotten.
func (j *Judge) Knows(key uint64) bool { return j.keys.find(key) != nil }

// Hit takes a read that found its key.
func (j *Judge) Hit(key uint64) {
	// Keys that have missed are the fair comparison, and each counts once a miss.
	if h := j.visit(key); h.has(justAnswered) {
		h.marks, h.hitAt = h.marks&^justAnswered|hitOpen, j.now
		j.afterHit.open()
	}
}

// Miss takes a read that did not, and whether it came through a loading call.
func (j *Judge) Miss(key uint64, loading bool) {
	h := j.visit(key)
	if !h.has(missOpen) {
		h.marks, h.missAt = h.marks|missOpen, j.now
		j.afterMiss.open()
		if h.origin == plainWrite {
			j.written.count()
		}
	}
	if h.lastMissAt = uint16(j.now); loading {
		h.marks |= loadBegun
	}
}

// Write takes a write, and reports whether it fills a miss.
func (j *Judge) Write(key uint64) (fill bool) {
	isNew := !j.Knows(key)
	h := j.visit(key)
	if h.has(hitOpen) {
		j.afterHit.answer(delayOf(j.now - h.hitAt))
	}
	if !h.has(missOpen) {
		if isNew || h.origin == unknown && h.has(deleted) {
			h.origin = plainWrite
		}
		h.marks &= justAnswered
		return false
	}
	d := delayOf(j.now - h.missAt)
	if h.has(loadBegun) || h.lastMissAt == uint16(j.now-1) {
		d = atOnce
	}
	j.afterMiss.answer(d)
	if fill = d == atOnce || j.isFillDelay(d); fill && h.origin == plainWrite {
		j.written.part++
	}
	h.origin, h.marks = afterMiss+origin(d), justAnswered
	return fill
}

// Delete takes a deletion. What is written after it answers no earlier read.
func (j *Judge) Delete(key uint64) { j.visit(key).marks = deleted }

// WouldFill reports whether the service would have filled a read of the key that
// hit, had it missed. Call it once for each hit. It is surer if called later.
func (j *Judge) WouldFill(key uint64) (filled bool) {
	switch h := j.keys.find(key); {
	case h == nil || h.origin == unknown:
		return j.fillsAtAll()
	case h.origin == plainWrite:
		filled = 2*j.written.part > j.written.whole+flukes
	default:
		// The delay is judged anew, so that a verdict made on little evidence does not last.
		filled = j.isFillDelay(delay(h.origin - afterMiss))
	}
	if j.judged.count(); filled {
		j.judged.part++
	}
	return filled
}

// fillsAtAll is for a key of unknown origin, and leans to yes: a wrong yes spares a
// model one key's misses, but a wrong no loses a popular key for good.
func (j *Judge) fillsAtAll() bool {
	if j.judged.whole == 0 {
		return j.afterMiss.opened == 0 || j.afterMiss.answered != [delays]uint32{}
	}
	return 10*j.judged.part > j.judged.whole
}

// isFillDelay reports whether misses bring on writes after that delay. By chance,
// about half as many writes would come then as at all delays up to it, so this
// asks for four times what chance gives.
func (j *Judge) isFillDelay(d delay) bool {
	answered, misses := float64(j.afterMiss.answered[d]), float64(j.afterMiss.opened)
	if d == atOnce {
		if answered > misses/8 {
			return true
		}
		d += 2 // the next delays stand in for its chance
	}
	// Prompt writes after hits are updates of what was read, and say nothing of chance.
	var byChance uint32
	for _, n := range j.afterHit.answered[atOnce+1 : d+1] {
		byChance += n
	}
	// With few hits to go by, chance is taken to be high: a quarter, at first.
	chance := float64(byChance+1) / float64(j.afterHit.ripe[d]+4)
	return answered > 2*chance*misses
}

// flukes is how many fills prove nothing about a whole class of keys. Two keys with
// the same hash can look like one that was written, missed and filled.
const flukes = 8

// memory is the count at which tallies are halved, so that they follow a service
// that changes.
const memory = 1 << 18

type share struct{ part, whole uint32 }

func (s *share) count() {
	if s.whole++; s.whole == memory {
		s.part, s.whole = s.part/2, s.whole/2
	}
}
