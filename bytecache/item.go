package bytecache

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/winnow/winnow/bytecache/internal/slab"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/policy"
)

// An entry is one item of the slab store:
//
//	| header: 16 bytes | deadline: 8, if it has one | key | value | padding |

const (
	headerBytes, deadlineBytes = slab.Alignment, 8
	maxKeyBytes                = math.MaxUint16
)

// header lies in the store's bytes, so that a read finds all that it needs in one place.
type header struct {
	read       atomic.Uint32 // the epoch in which the policy last heard of a hit
	slot       policy.Slot
	valueBytes uint32
	keyBytes   uint16
	written    uint8 // the low bits of the epoch in which it last heard of an overwrite
	timed      bool
}

var _ [headerBytes]byte = [unsafe.Sizeof(header{})]byte{}

// headerAt takes a cursor at the start of an item past its header.
func headerAt(c *slab.Cursor) *header { return (*header)(unsafe.Pointer(&c.Next(headerBytes)[0])) }

// deadline takes the cursor on to the key.
func (h *header) deadline(c *slab.Cursor) time.Duration {
	if !h.timed {
		return clock.Forever
	}
	return time.Duration(binary.LittleEndian.Uint64(c.Next(deadlineBytes)))
}

// draft is an entry that is yet to be stored. Its bytes are still the caller's.
type draft struct {
	key      string
	value    []byte
	hash     uint32
	deadline time.Duration
}

func (d *draft) timed() bool { return d.deadline != clock.Forever }

func (d *draft) class() slab.Class {
	size := headerBytes + len(d.key) + len(d.value)
	if d.timed() {
		size += deadlineBytes
	}
	return slab.ClassOf(size)
}

// write fills an item, but for the slot and the epochs in its header.
func (d *draft) write(c slab.Cursor) *header {
	h := headerAt(&c)
	h.keyBytes, h.valueBytes, h.timed = uint16(len(d.key)), uint32(len(d.value)), d.timed()
	if h.timed {
		binary.LittleEndian.PutUint64(c.Next(deadlineBytes), uint64(d.deadline))
	}
	slab.Write(&c, d.key)
	slab.Write(&c, d.value)
	return h
}
