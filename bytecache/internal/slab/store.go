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
// one size gives up serves any other at once.
package slab

import (
	"math/bits"
	"unsafe"
)

const (
	// Larger pages waste more at the ends of rows. Smaller ones are more objects for the
	// collector to mark, and split more items.
	pagesPerStore          = 1024
	minPageBytes           = 256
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
	pages := s.pagesFor(r, r.items+1)
	growth := int64(pages-len(r.pages)) << s.pageBits
	if pages > cap(r.pages) {
		growth += int64(roomFor(pages)-cap(r.pages)) * pointerBytes
	}
	return growth
}

func (s *Store) pagesFor(r *row, items int32) int {
	return (int(items)*int(r.size) + 1<<s.pageBits - 1) >> s.pageBits
}

// Add makes room for an item, which holds any bytes until it is written.
func (s *Store) Add(c Class) Place {
	r := &s.rows[c]
	r.items++
	pages := s.pagesFor(r, r.items)
	if pages > cap(r.pages) {
		s.refit(&r.pages, pages)
	}
	for len(r.pages) < pages {
		r.pages = append(r.pages, s.takePage())
		s.bytes += 1 << s.pageBits
	}
	return placeOf(c, int(r.items-1))
}

func (s *Store) takePage() page {
	if len(s.spare) == 0 {
		return unsafe.SliceData(make([]byte, 1<<s.pageBits))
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
	if keep := s.pagesFor(r, r.items); keep < len(r.pages) {
		s.freePages(r, keep)
	}
	return moved
}

func (s *Store) freePages(r *row, keep int) {
	if spare := len(s.spare) + len(r.pages) - keep; spare > cap(s.spare) {
		s.refit(&s.spare, spare)
	}
	for len(r.pages) > keep {
		s.spare = append(s.spare, pop(&r.pages))
		s.bytes -= 1 << s.pageBits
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
