package policy

// handOffs finds out whether keys are written to be read once, as a result is that
// one process leaves for another. That read should not move a key to the front of
// the window: its second stay there would take half the room from the keys that
// still wait for theirs.
//
// One key in eight is moved regardless, which shows whether second reads come.
type handOffs struct {
	firstReads, secondReads int // of those keys; halved at each turnover
}

// readOnce is the gap of such a key between its first read and its second. As a
// time it is nearly as distant as noGap.
const readOnce = noGap - 1

// firstRead is for an entry in the window that no read had asked for. It reports
// whether to move the entry.
func (h *handOffs) firstRead(e *entry) (renew bool) {
	if e.hash>>16%8 == 0 {
		h.firstReads++
		e.gap = readOnce
		return true
	}
	return h.firstReads < 32*max(h.secondReads, 1)
}

// laterRead is for any other hit that counts.
func (h *handOffs) laterRead(e *entry) {
	if e.gap == readOnce {
		h.secondReads++
		e.gap = noGap
	}
}

func (h *handOffs) age() { h.firstReads, h.secondReads = h.firstReads/2, h.secondReads/2 }
