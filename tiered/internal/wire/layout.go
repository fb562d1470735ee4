// Package wire is what the tier stores in Redis: the names of its keys and the
// bytes of an entry. docs/redis.md describes both. A change that an earlier
// release would misread needs a new Version.
package wire

import (
	"fmt"
	"math/bits"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// Version is part of every key's name, so that formats never meet.
const Version = "1"

// MaxPartitions bounds a prefix's partitions.
const MaxPartitions = 256

const (
	clusterSlots = 16384
	slotsEach    = clusterSlots / MaxPartitions
)

// Partition names the keys of one partition, as one namespace sees it. They all
// share a Cluster slot, which is chosen before any text of the user's.
type Partition struct {
	Meta, Log            string
	Void                 string // a key that never exists
	base                 string
	entries, lease, note string
}

// NewPartition returns partition i. The prefix must hold no brace.
func NewPartition(prefix, namespace string, i int) Partition {
	base := prefix + ":" + Version + ":{" + hashTag(i) + "}:"
	scope := strconv.Itoa(len(namespace)) + ":" + namespace + ":"
	return Partition{
		Meta: base + "meta", Log: base + "log", Void: base + "void",
		base: base, entries: base + "e:" + scope, lease: base + "l:" + scope, note: base + "f:" + scope,
	}
}

// Entry returns the name of a key's entry.
func (p *Partition) Entry(key string) string { return p.entries + key }

// Lease returns the name of a key's lease.
func (p *Partition) Lease(key string) string { return p.lease + key }

// Note returns the name of the note that a key's load has failed.
func (p *Partition) Note(key string) string { return p.note + key }

// Bell returns the name of a stream that wakes a follower.
func (p *Partition) Bell(token string) string { return p.base + "bell:" + token }

// PartitionOf returns which of n partitions holds a key.
func PartitionOf(key string, n int) int { return int(xxhash.Sum64String(key) % uint64(n)) }

// NamespaceMark returns the field of meta that records when a namespace was cleared.
func NamespaceMark(namespace string) string { return "n:" + namespace }

// TagMark returns the field of meta that records when a tag was invalidated.
// There are 65,536 in all, so meta never needs pruning. The scripts tell apart the
// last few tags that have moved each.
func TagMark(namespace, tag string) string {
	return fmt.Sprintf("%04x", uint16(xxhash.Sum64String(strconv.Itoa(len(namespace))+":"+namespace+":"+tag)))
}

// hashTag returns the first number whose slot is in partition i's stretch of
// slots. Stretches go by i with its bits reversed, so the first n are spread
// evenly whatever n is. And since a partition's name does not depend on n,
// instances that disagree about n meet in partition 0, and find out.
func hashTag(i int) string {
	stretch := int(bits.Reverse8(uint8(i)))
	for n := 0; ; n++ {
		if tag := strconv.Itoa(n); slot(tag)/slotsEach == stretch {
			return tag
		}
	}
}

// slot is Cluster's hash: CRC-16/XMODEM.
func slot(tag string) int {
	var crc uint16
	for i := range len(tag) {
		crc ^= uint16(tag[i]) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
	}
	return int(crc % clusterSlots)
}
