package entry

import (
	"math/bits"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/winnow/winnow/internal/footprint"
	"github.com/winnow/winnow/internal/tags"
)

// Field names an optional part of an entry, or a flag.
type Field uint32

// The fields up to Cost take a word each, in this order. The rest are flags.
const (
	Deadline  Field = 1 << (16 + iota) // when the entry expires
	Written                            // when its lifetime began
	Lifetime                           // how far a read slides the deadline
	RefreshAt                          // when it is due for a refresh
	LoadTime                           // how long its load took
	StoredAt                           // when its value was stored
	OwnTTL                             // the TTL that its write named, which a reload keeps
	OwnTTR                             // the same for the TTR
	MissTime                           // the origin time that a hit saves; negative if it is a guess
	Cost                               // its cost, unless that is 1

	Linked     // Links follow the words
	Negative   // it stands for a key that the origin does not have
	Refreshing // a load is under way to replace it

	wordFields = Linked - Deadline
	inert      = StoredAt | OwnTTL | OwnTTR | MissTime | Cost // a read has no use for these
	maxWords   = 10
	wordSize   = 8
)

// Links are an entry's ties to other structures. Any may be nil.
type Links struct {
	Tags    *tags.Member
	Hold    *Hold
	Failure *Failure
}

// Hold counts the users of an entry. The key's table lock guards it.
type Hold struct {
	Count  int
	Doomed bool  // delete the entry at the last release
	Spared bool  // the policy has chosen the entry, and must hear when it may go
	Cause  Cause // why the entry left the table while held, or 0
}

// Failure says that the loads which were to replace an entry have failed.
type Failure struct {
	Count int64 // in a row
	Err   error // the last one's, or nil if no reader could be given it
	Bytes int64 // roughly what this keeps alive
}

// Cause is winnow.Cause, with the same values.
type Cause uint8

// The causes of removal.
const (
	Deleted Cause = iota + 1
	Replaced
	Expired
	Evicted
	Refused
	Invalidated
	Cleared
)

// Extras describes the optional parts of an entry that is about to be made.
type Extras struct {
	Links
	fields Field
	words  [maxWords]int64
}

// Set adds a field that takes a word.
func (x *Extras) Set(f Field, value int64) {
	x.fields |= f
	x.words[bits.TrailingZeros32(uint32(f/Deadline))] = value
}

// SetTime adds a field that holds a time or a duration.
func (x *Extras) SetTime(f Field, t time.Duration) { x.Set(f, int64(t)) }

// Mark adds a flag.
func (x *Extras) Mark(f Field) { x.fields |= f }

// Has reports whether there are any of the given fields or flags.
func (x *Extras) Has(f Field) bool { return x.fields&f != 0 }

// Drop removes fields and flags.
func (x *Extras) Drop(f Field) { x.fields &^= f }

// NewWith returns an entry with the optional parts in x.
func NewWith[K comparable, V any](key K, value V, x *Extras) *Entry[K, V] {
	fields, linked := x.fields&^Linked, x.Links != Links{}
	if linked {
		fields |= Linked
	}
	words, text := countWords(fields), keyWords(&key)
	e := allocate[K, V](words+text, linked)
	e.Key, e.Value, e.state = key, value, uint32(fields)
	for i, rest := 0, uint32(fields&wordFields/Deadline); rest != 0; i, rest = i+1, rest&(rest-1) {
		*(*int64)(e.tail(i)) = x.words[bits.TrailingZeros32(rest)]
	}
	if text > 0 {
		e.takeInKey(words)
	}
	if linked {
		*e.links() = x.Links
	}
	return e
}

// Bytes returns the size of the allocation that NewWith would make, given whether the
// key or the value has pointers. It includes the bytes of a key that is [Inline].
func Bytes[K comparable, V any](key K, x *Extras, pointers bool) int64 {
	size := unsafe.Sizeof(Entry[K, V]{})
	if words := countWords(x.fields) + keyWords(&key); words > 0 || x.Links != (Links{}) {
		size = (size+wordSize-1)&^(wordSize-1) + uintptr(roundWords(words))*wordSize
	}
	if x.Links != (Links{}) {
		size, pointers = size+unsafe.Sizeof(x.Links), true
	}
	return footprint.Allocation(size, pointers)
}

// Extras returns a copy of the entry's optional parts.
func (e *Entry[K, V]) Extras() Extras {
	x := Extras{Links: e.Links(), fields: e.fields()}
	for f := Deadline; f <= Cost; f <<= 1 {
		if e.Has(f) {
			x.Set(f, e.Word(f, 0))
		}
	}
	return x
}

// Word returns a field's value, or absent if the entry lacks the field.
func (e *Entry[K, V]) Word(f Field, absent int64) int64 {
	fields := e.fields()
	if fields&f == 0 {
		return absent
	}
	return atomic.LoadInt64((*int64)(e.tail(countWords(fields & (f - 1)))))
}

// SetWord changes a field that the entry has, before the entry is in the table.
func (e *Entry[K, V]) SetWord(f Field, value int64) {
	*(*int64)(e.tail(countWords(e.fields() & (f - 1)))) = value
}

// KnownMissTime returns the origin time that a hit saves, or 0 if that is not known.
func (e *Entry[K, V]) KnownMissTime() time.Duration { return max(0, e.Time(MissTime, 0)) }

// Time is Word for a field that holds a time or a duration.
func (e *Entry[K, V]) Time(f Field, absent time.Duration) time.Duration {
	return time.Duration(e.Word(f, int64(absent)))
}

// Deadline returns the deadline of an entry that has one.
func (e *Entry[K, V]) Deadline() time.Duration {
	return time.Duration(atomic.LoadInt64((*int64)(e.tail(0))))
}

// MoveDeadline swaps the deadline of an entry that has one, if it is still old.
func (e *Entry[K, V]) MoveDeadline(old, to time.Duration) bool {
	return atomic.CompareAndSwapInt64((*int64)(e.tail(0)), int64(old), int64(to))
}

// Cost returns what the entry counts for against the limit.
func (e *Entry[K, V]) Cost() int64 { return e.Word(Cost, 1) }

// Links returns the entry's links, which are nil unless it is Linked.
func (e *Entry[K, V]) Links() Links {
	if !e.Has(Linked) {
		return Links{}
	}
	return *e.links()
}

// Member returns the part in the tag index of an entry, which may be nil, or nil.
func (e *Entry[K, V]) Member() *tags.Member {
	if e == nil || !e.Has(Linked) {
		return nil
	}
	return e.links().Tags
}

// With returns a copy of the entry with other optional parts.
func (e *Entry[K, V]) With(x *Extras) *Entry[K, V] { return NewWith(e.Key, e.Value, x) }

func (e *Entry[K, V]) links() *Links {
	return (*Links)(e.tail(countWords(e.fields()) + keyWords(&e.Key)))
}

func (e *Entry[K, V]) fields() Field { return Field(atomic.LoadUint32(&e.state) &^ stampMask) }

func countWords(fields Field) int { return bits.OnesCount32(uint32(fields & wordFields)) }

// tail returns the address of the i-th word past the struct.
func (e *Entry[K, V]) tail(i int) unsafe.Pointer {
	start := (unsafe.Sizeof(*e) + wordSize - 1) &^ (wordSize - 1)
	return unsafe.Add(unsafe.Pointer(e), start+uintptr(i)*wordSize)
}
