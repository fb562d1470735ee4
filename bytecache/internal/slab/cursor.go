package slab

import (
	"slices"
	"unsafe"

	"github.com/winnow/winnow/internal/cpu/prefetch"
)

// Cursor reads or writes an item from its start, a piece at a time. A change to the
// store ends it.
type Cursor struct {
	rest      []byte // of the present page
	following []page
	pageBytes int
}

// Open returns a cursor at the start of an item.
func (s *Store) Open(at Place) Cursor {
	r, pageBytes := &s.rows[at.Class()], 1<<s.pageBits
	offset := at.number() * int(r.size)
	pages := r.pages[offset>>s.pageBits:]
	return Cursor{unsafe.Slice(pages[0], min(pageBytes, r.room))[offset&(pageBytes-1):], pages[1:], pageBytes}
}

// Prefetch starts to fetch the next n bytes. Past a few lines, the processor sees for itself
// where a copy is going, but not across a page, whether the store's or the system's.
func (c *Cursor) Prefetch(n int) {
	const ahead = 512
	here := c.rest[:min(n, len(c.rest))]
	prefetch.Span(here[:min(len(here), ahead)])
	if len(here) > ahead {
		prefetch.ForRead(&here[len(here)-1])
	}
	if n > len(here) {
		prefetch.Span(unsafe.Slice(c.following[0], min(n-len(here), ahead, c.pageBytes)))
	}
}

// Next returns the next n bytes, or as many of them as lie in one page. They are the
// store's own, and n must be positive.
func (c *Cursor) Next(n int) (piece []byte) {
	if len(c.rest) == 0 {
		c.rest, c.following = unsafe.Slice(c.following[0], c.pageBytes), c.following[1:]
	}
	n = min(n, len(c.rest))
	piece, c.rest = c.rest[:n], c.rest[n:]
	return piece
}

// Match reads as many bytes as the text has, and reports whether they are the same.
// If they are not, it stops early.
func (c *Cursor) Match(text string) bool {
	for text != "" {
		piece := c.Next(len(text))
		if string(piece) != text[:len(piece)] {
			return false
		}
		text = text[len(piece):]
	}
	return true
}

// Append adds the next n bytes to dst.
func (c *Cursor) Append(dst []byte, n int) []byte {
	for dst = slices.Grow(dst, n); n > 0; {
		piece := c.Next(n)
		dst, n = append(dst, piece...), n-len(piece)
	}
	return dst
}

// Write copies data to the cursor's next bytes.
func Write[T string | []byte](c *Cursor, data T) {
	for len(data) > 0 {
		data = data[copy(c.Next(len(data)), data):]
	}
}
