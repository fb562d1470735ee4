package main

import "testing"

func TestNoUseCostsTwoPointsAgainstLRU(t *testing.T) {
	for _, u := range uses {
		got, lru := u.run(openTimed("winnow", usesLimit), usesLimit).hitPercent(), u.run(openTimed(winnowLRU, usesLimit), usesLimit).hitPercent()
		if lru < 20 || got < lru-2 {
			t.Errorf("%s: Winnow hits %.1f%% and LRU %.1f%%", u.name, got, lru)
		}
	}
}
