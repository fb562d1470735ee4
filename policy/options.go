package policy

import (
	"fmt"
	"math"

	"github.com/winnow/winnow/window"
)

// Options describes a policy. With only a Capacity it is Winnow's full policy;
// the other fields are for studying what each step adds.
type Options struct {
	// Capacity is the limit on the sum of the entries' costs.
	Capacity int64

	// Window is the window's first share of the capacity, up to 1. Zero means 0.01.
	Window float64

	// Protected is the protected segment's share of the main space, up to 1.
	// Zero means 0.8.
	Protected float64

	// Without is the set of steps to switch off. Without [Refinements] the policy
	// is W-TinyLFU as published, and without [AdmissionWindow] as well, TinyLFU.
	Without Steps

	// LRU makes the policy plain LRU, which keeps no frequencies and no history.
	// The caller must skip no hit, and the three fields above are ignored.
	LRU bool
}

// Steps is a set of the policy's parts. docs/policy.md explains each.
type Steps uint32

const (
	// AdmissionWindow holds newcomers for a while before they meet the gate.
	AdmissionWindow Steps = 1 << iota
	// SkipHits lets the caller skip an entry's repeated hits within an epoch.
	// The caller does the skipping, so it is the caller that reads this step.
	SkipHits
	// Bursts counts hits that come close together as one.
	Bursts
	// NearMisses nudges the window when a key that has just left is missed.
	NearMisses
	// Recency lets the time of last use settle close calls at the gate, and keeps
	// the keys that are written again and again.
	Recency
	// FarMisses makes the window jump to catch keys that return after a delay, and
	// start wide for keys that are written before they are read.
	FarMisses
	// SecondLook takes the weaker of two victims, and moves on from one that is
	// clearly worth keeping.
	SecondLook
	// CostAware compares entries by what they save for their cost.
	CostAware

	// Refinements is all that Winnow adds to W-TinyLFU.
	Refinements = SkipHits | Bursts | NearMisses | Recency | FarMisses | SecondLook | CostAware

	// Without all of these, nothing asks what has left or when LRU would drop a key.
	hindsight = NearMisses | Recency | FarMisses | CostAware
)

func (o Options) validate() error {
	switch {
	case o.Capacity < 0:
		return fmt.Errorf("policy: Capacity is %d; it must not be negative", o.Capacity)
	case !isShare(o.Window):
		return fmt.Errorf("policy: Window is %v; it must be from 0 to 1", o.Window)
	case !isShare(o.Protected):
		return fmt.Errorf("policy: Protected is %v; it must be from 0 to 1", o.Protected)
	case o.Without&^(AdmissionWindow|Refinements) != 0:
		return fmt.Errorf("policy: Without is %#x, which names an unknown step", o.Without)
	}
	return nil
}

func (o Options) windowRules() window.Rules {
	var rules window.Rules
	if o.Without&NearMisses == 0 {
		rules |= window.Nudge | window.Hasten
	}
	if o.Without&FarMisses == 0 {
		rules |= window.Jump
	}
	return rules
}

func isShare(f float64) bool { return f >= 0 && f <= 1 }

// toShare rounds up, so that 1% of 1,000 is 10 and not 9.
func toShare(f float64) window.Share { return window.Share(math.Ceil(f * float64(window.Whole))) }
