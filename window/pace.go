package window

// pace lengthens the nudges while they keep pointing one way, and shortens them
// again when they start to cancel out. Where near misses are rare, a window far
// from its best size would otherwise take dozens of turnovers to get there.
type pace struct {
	doublings  int
	net, gross Share // the nudges since the last change, without the doublings
	measures   int
}

const (
	maxDoublings    = 2
	measuresPerPace = 4
	entriesPerPace  = 64           // nudges must add up to this before they show a trend
	longestStep     = Whole / 1000 // a step is not doubled beyond twice this
)

func (p *pace) note(wanted, moved Share) {
	p.gross += max(wanted, -wanted)
	p.net += moved >> p.doublings
}

func (p *pace) adjust(entry Share) {
	if p.measures++; p.measures%measuresPerPace != 0 || p.gross < entriesPerPace*entry {
		return
	}
	if oneWay := max(p.net, -p.net) > p.gross/5*3; !oneWay {
		p.doublings = max(p.doublings-1, 0)
	} else if entry<<p.doublings < longestStep {
		p.doublings = min(p.doublings+1, maxDoublings)
	}
	p.net, p.gross = 0, 0
}
