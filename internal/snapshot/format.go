// Package snapshot saves a running cache (save.go) and restores one (restore.go),
// in a format that docs/snapshots.md specifies.
//
// A snapshot is a magic string, a version and a series of blocks: one with the
// header, any number with entries, and an empty one at the end. Each checksum
// continues the one before it, so a block that is missing or out of place is
// found like any other damage, and nothing is decoded before it is checked.
package snapshot

import (
	"fmt"
	"hash/crc32"
	"math"
	"time"
)

// The high bit and the line feed expose a transfer in text mode.
const magic = "\x89WINNOW\n"

const (
	version = 2

	preambleSize = len(magic) + 2
	lengthSize   = 4
	checksumSize = 4
	// A block ends with the first entry that takes it past blockSize.
	blockSize    = 256 << 10
	maxEntrySize = 1 << 30
	maxBlockSize = blockSize + maxEntrySize
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Header describes the cache that was saved.
type Header struct {
	SavedAt     time.Time
	WindowShare float64
	Costs       bool // its limit was on costs
	Expiry      bool // it gave entries a lifetime by default
	Key, Value  Encoding
}

// The bits of the header's flags.
const (
	headerCosts = 1 << iota
	headerExpiry
)

// Encoding names a Go type and the codec that it is stored with.
type Encoding struct{ Type, Codec string }

// Expect returns an error unless the stored encoding e is the wanted one. What
// says whose it is: "keys" or "values".
func (e Encoding) Expect(wanted Encoding, what string) error {
	switch {
	case e.Type != wanted.Type:
		return fmt.Errorf("the snapshot has %s of type %.200q, and this cache has %q", what, e.Type, wanted.Type)
	case e.Codec != wanted.Codec:
		return fmt.Errorf("the snapshot has %s encoded as %.200q, and this cache uses %q: the codec or the definition of %s has changed",
			what, e.Codec, wanted.Codec, wanted.Type)
	}
	return nil
}

// Time indexes an entry's times.
type Time int

// The times. Those that are moments count from [Header.SavedAt].
const (
	Deadline  Time = iota // a moment
	Written               // a moment
	RefreshAt             // a moment
	Lifetime              // how far a read slides the deadline
	LoadTime              // how long its load took
	StoredAt              // a moment; this and the rest are from version 2
	OwnTTL                // the TTL that its write named
	OwnTTR
	MissTime // the origin time that a hit saves
	timeCount
)

// IsMoment tells a point in time from a length of time.
func (t Time) IsMoment() bool { return t <= RefreshAt || t == StoredAt }

// flag returns the bit of an entry's flags that says that the time follows.
func (t Time) flag() uint64 {
	if t >= StoredAt {
		return entryOmitted << (1 + t - StoredAt)
	}
	return 1 << t
}

// None stands for a time that an entry does not have.
const None time.Duration = math.MaxInt64

// Entry is one record.
type Entry struct {
	// Omitted marks a provider that is not in the snapshot, or that changed during
	// the save. Only Provides is stored, so that its dependents can be left out.
	Omitted    bool
	Key, Value []byte
	State      uint8 // a policy.State
	Cost       int64
	Times      [timeCount]time.Duration
	Tags       []string
	Provides   []string
}

// The bits of an entry's flags. Those below and above say which times follow.
const (
	entryCost = 1 << (StoredAt + iota)
	entryTags
	entryOmitted
)
