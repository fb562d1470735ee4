// Package slab keeps items of many sizes in pages of one size, with no gaps.
//
// Each class of size has a row of pages, in which its items lie end to end, across
// the joins. A removal moves the row's last item into the gap:
//
//	       | page      | page      | page      |
//	before | A A A B B : B C C C D : D D . . . |
//	after  | A A A D D : D C C C . |              B is removed, and a page is free
//
// So a row wastes less than a page, however its items came and went, and a page that
// one size gives up serves any other at once. While the store is nearly empty, a row
// begins with a short page, which doubles until it is whole.
package slab

import (
	"math/bits"
	"unsafe"
)

const (
	// Larger pages waste more at the ends of rows. Smaller ones are more objects for the
	// collector to mark, and split more items.
	pagesPerStore = 1024
	minPageBytes  = 256
	// In pages' worth of bytes. Past that, a page for each row is a small share, and whole
	// pages make no garbage.
	shortPagesUntil        = pagesPerStore / 4
	rowBytes, pointerBytes = int64(unsafe.Sizeof(row{})), bits.UintSize / 8
)

// Store holds items. Its methods that change nothing are safe for concurrent use.
type Store struct {
	rows     []row // by class
	pageBits uint
	spare    []page
	bytes    int64 // all but the spare pages
}

type row struct {
	pages       []page
	size, items int32
	room        int // the bytes of its pages
}

// page is the first byte of one. A slice would take three words in a row's list.
type page = *byte

// New returns an empty store, laid out for up to about limit bytes and for items up to
// the largest. It takes memory as it fills, and keeping to the limit is the caller's job.
func New(limit, largest int) Store {
	s := Store{rows: make([]row, ClassOf(largest)+1), pageBits: uint(bits.Len(uint(max(limit/pagesPerStore, minPageBytes))) - 1)}
	for c := range s.rows {
		s.rows[c].size = int32(Class(c).Size())
	}
	s.bytes = int64(len(s.rows)) * rowBytes
	return s
}

// Bytes returns the memory that the store needs. Spare pages come on top.
func (s *Store) Bytes() int64 { return s.bytes }

// Size returns the bytes of an item, as [Class.Size] does, but faster.
func (s *Store) Size(at Place) int { return int(s.rows[at.Class()].size) }

// Growth returns how much one more item would add to Bytes.
func (s *Store) Growth(c Class) int64 {
	r := &s.rows[c]
	room := s.roomForOneMore(r)
	growth := int64(room - r.room)
	if pages := s.pagesFor(room); pages > cap(r.pages) {
		growth += int64(roomFor(pages)-cap(r.pages)) * pointerBytes
	}
	return growth
}

func (s *Store) pagesFor(bytes int) int { return (bytes + 1<<s.pageBits - 1) >> s.pageBits }

func (s *Store) roomForOneMore(r *row) int {
	switch need := int(r.items+1) * int(r.size); {
	case need <= r.room:
		return r.room
	case need < 1<<s.pageBits && s.bytes < shortPagesUntil<<s.pageBits:
		return 1 << bits.Len(uint(need-1))
	default:
		return s.pagesFor(need) << s.pageBits
	}
}

// Add makes room for an item, which holds any bytes until it is written.
func (s *Store) Add(c Class) Place {
	r := &s.rows[c]
	if room := s.roomForOneMore(r); room > r.room {
		s.extend(r, room)
	}
	r.items++
	return placeOf(c, int(r.items-1))
}

func (s *Store) extend(r *row, room int) {
	pages := s.pagesFor(room)
	if pages > cap(r.pages) {
		s.refit(&r.pages, pages)
	}
	if r.room < 1<<s.pageBits {
		first := s.takePage(min(room, 1<<s.pageBits))
		if r.room > 0 {
			copy(unsafe.Slice(first, r.room), unsafe.Slice(r.pages[0], r.room))
		}
		r.pages = append(r.pages[:0], first)
	}
	for len(r.pages) < pages {
		r.pages = append(r.pages, s.takePage(1<<s.pageBits))
	}
	s.bytes, r.room = s.bytes+int64(room-r.room), room
}

func (s *Store) takePage(bytes int) page {
	if len(s.spare) == 0 || bytes < 1<<s.pageBits {
		return unsafe.SliceData(make([]byte, bytes))
	}
	return pop(&s.spare)
}

func pop(pages *[]page) page {
	last := len(*pages) - 1
	p := (*pages)[last]
	(*pages)[last], *pages = nil, (*pages)[:last]
	return p
}

// refit gives a list room for so many pages and a few more. It is not left to append,
// so that Growth can foresee it.
func (s *Store) refit(list *[]page, pages int) {
	s.bytes += int64(roomFor(pages)-cap(*list)) * pointerBytes
	*list = append(make([]page, 0, roomFor(pages)), *list...)
}

func roomFor(pages int) int { return pages + pages/2 + 2 }

// Remove frees an item. It returns the place that the row's last item had, which
// from now on is at the given one, unless the two are the same.
func (s *Store) Remove(at Place) (moved Place) {
	r := &s.rows[at.Class()]
	r.items--
	if moved = placeOf(at.Class(), int(r.items)); moved != at {
		from, to := s.Open(moved), s.Open(at)
		for left := int(r.size); left > 0; {
			piece := from.Next(left)
			Write(&to, piece)
			left -= len(piece)
		}
	}
	if keep := s.pagesFor(int(r.items) * int(r.size)); keep < len(r.pages) {
		s.freePages(r, keep)
	}
	return moved
}

func (s *Store) freePages(r *row, keep int) {
	if r.room < 1<<s.pageBits { // a short page is no use to others
		pop(&r.pages)
	}
	s.bytes, r.room = s.bytes-int64(r.room-keep<<s.pageBits), keep<<s.pageBits
	if spare := len(s.spare) + len(r.pages) - keep; spare > cap(s.spare) {
		s.refit(&s.spare, spare)
	}
	for len(r.pages) > keep {
		s.spare = append(s.spare, pop(&r.pages))
	}
	if cap(r.pages) > 4*keep+16 {
		s.refit(&r.pages, keep)
	}
}

// HasSpare reports whether there is a spare page.
func (s *Store) HasSpare() bool { return len(s.spare) > 0 }

// LimitSpare leaves to the collector the spare pages that pass so many bytes. The rest
// serve later items, so that a full store makes no garbage.
func (s *Store) LimitSpare(bytes int64) {
	for len(s.spare) > 0 && int64(len(s.spare))<<s.pageBits > bytes {
		pop(&s.spare)
	}
}
