package policy

// rewrites looks after keys that live by writes alone, such as heartbeats. No read
// gives them a frequency, so the gate would always prefer another. Instead, a key
// that is written several times in a row, each before LRU would have dropped it,
// is kept for as long as LRU would keep it.
type rewrites struct {
	// lastUsed counts the keys, resident or not, by the epoch of their last use.
	lastUsed [maxHorizon + 1]int32
	// horizon is the age past which LRU would have dropped a key.
	horizon int
	// writes are the recent ones that filled no miss, and timely those among them
	// that came within the horizon.
	writes, timely int
}

// streak is how many timely writes of a key have come in a row.
type streak uint8

const (
	// Among writes that nobody reads, two in a row happen too often by chance.
	fullStreak streak = 3
	// A turnover brings as many keys as LRU holds, so the horizon is seldom longer.
	maxHorizon = 63
)

// count adds to or takes from the keys of an age.
func (r *rewrites) count(now uint16, age int, change int32) {
	if age <= maxHorizon {
		r.lastUsed[(now-uint16(age))&maxHorizon] += change
	}
}

func (r *rewrites) tick(now uint16, entries int) {
	r.lastUsed[now&maxHorizon] = 0
	if r.writes == 0 {
		return
	}
	if r.writes > entries {
		r.writes, r.timely = r.writes/2, r.timely/2
	}
	r.horizon = 0
	for keys := 0; keys < entries && r.horizon < maxHorizon; {
		r.horizon++
		keys += int(r.lastUsed[(now-uint16(r.horizon))&maxHorizon])
	}
}

// extend returns the streak of a key that is written at the given age. Where three
// writes in four are timely, a key does not have to prove itself.
func (r *rewrites) extend(s streak, age int) streak {
	r.writes++
	if age <= r.horizon {
		r.timely++
		s = min(s+1, fullStreak)
	} else {
		s = 0
	}
	if r.timely > r.writes-r.writes/4 {
		return fullStreak
	}
	return s
}

// livesByWrites reports whether an entry must be kept for the sake of its writes.
func (p *Policy) livesByWrites(e *entry) bool {
	return e.streak() == fullStreak && p.age(e) <= p.rewrites.horizon && p.has(Recency)
}

// touch sets an entry's last use to now.
func (p *Policy) touch(e *entry, s streak) {
	p.rewrites.count(p.now, p.age(e), -1)
	p.rewrites.count(p.now, 0, 1)
	e.setUsed(p.now, s)
}
