// Package window sizes the LRU admission window of a W-TinyLFU cache.
package window

// Share is a fraction of the cache, in units of 1/[Whole].
type Share int64

// Whole is the share that stands for the whole cache.
const Whole Share = 1 << 32

const (
	minShare = Whole / 100
	maxShare = Whole - minShare
	bands    = 20
	band     = Whole / bands
)

// Sizer steers the window's share of a cache.
type Sizer struct {
	share   Share
	returns [bands]float64

	oldWindowHits, mainHits, probationHits float64
}

// New returns a sizer that starts at the given share.
func New(share Share) *Sizer { return &Sizer{share: share} }

// Share returns the window's share.
func (s *Sizer) Share() Share { return s.share }

func (s *Sizer) move(by Share) { s.share = min(max(s.share+by, minShare), maxShare) }

// Returned reports a miss on a key that left lately.
func (s *Sizer) Returned(refused bool, distance, step Share) {
	if refused && distance < bands*band {
		s.returns[distance/band]++
	}
	if distance < band {
		if refused {
			s.move(step)
		} else {
			s.move(-step)
		}
	}
}

// WindowHit reports a hit in the window.
func (s *Sizer) WindowHit(age Share) {
	if age >= s.share/2 {
		s.oldWindowHits++
	}
}

// MainHit reports a hit in the main space.
func (s *Sizer) MainHit(probation, counted bool) {
	if probation {
		s.probationHits++
	}
	if counted {
		s.mainHits++
	}
}

// Review considers a jump.
func (s *Sizer) Review(entries, probation int) {
	n := float64(entries)
	window := n * float64(s.share) / float64(Whole)
	mainDensity := s.mainHits / (n - window)
	price := 2 * min(mainDensity, s.probationHits/float64(max(probation, 1))) * n / bands
	gain, best, growth := 0.0, n/bands, Share(0)
	for i, returns := range s.returns {
		d := Share(i+1) * band
		if gain += returns - price; gain > best && s.share+d <= maxShare {
			best, growth = gain, d
		}
		s.returns[i] /= 2
	}
	if growth > 0 {
		s.move(growth / 2)
	} else if s.oldWindowHits/(window/2) < mainDensity/8 {
		s.move(-s.share / 4)
	}
	s.oldWindowHits /= 2
	s.mainHits /= 2
	s.probationHits /= 2
}
