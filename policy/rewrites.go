package policy

// rewrites looks after keys that live by writes alone, such as heartbeats. No read
// gives them a frequency, so the gate would always prefer another. Instead, a key
// that is written several times in a row, each before LRU would have dropped it,
// is kept for as long as LRU would keep it.
type rewrites struct {
	// writes are the recent ones that filled no miss, and timely those among them
	// that came within the horizon.
	writes, timely int
}

// streak is how many timely writes of a key have come in a row.
type streak uint8

// Among writes that nobody reads, two in a row happen too often by chance.
const fullStreak streak = 3

func (r *rewrites) forget(entries int) {
	if r.writes > entries {
		r.writes, r.timely = r.writes/2, r.timely/2
	}
}

// extend returns a key's streak after a write. Where three writes in four are
// timely, a key does not have to prove itself.
func (r *rewrites) extend(s streak, timely bool) streak {
	r.writes++
	if timely {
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
	return e.streak() == fullStreak && p.age(e) <= p.horizon.epochs && p.has(Recency)
}
