package slab

import "math/bits"

// Class is a size of item. Sizes rise by 16 bytes up to 512, and then in 16 steps to
// each doubling, so rounding up wastes about 2% of a large item, and never over 6%.
type Class uint32

const (
	// Alignment divides every size and every page, so so many first bytes of an item
	// are always in one piece.
	Alignment = 16
	// MaxItem is the size of the largest class.
	MaxItem = 1 << 28

	steps = 16
)

// ClassOf returns the smallest class that holds a size, from 1 to MaxItem. It is never zero.
func ClassOf(size int) Class {
	units := uint(size-1) / Alignment
	doublings := max(bits.Len(units/steps), 1) - 1
	return Class(uint(doublings)*steps + units>>doublings + 1)
}

// Size returns the bytes of an item.
func (c Class) Size() int {
	doublings := max(int(c)/steps, 1) - 1
	return (int(c) - doublings*steps) * Alignment << doublings
}

// Place is an item's class, and its number in that class. It is never zero.
type Place uint32

// A store holds up to 1<<numberBits items of a class.
const numberBits = 23

func placeOf(c Class, number int) Place { return Place(c)<<numberBits | Place(number) }

// Class returns the item's class.
func (p Place) Class() Class { return Class(p >> numberBits) }

func (p Place) number() int { return int(p & (1<<numberBits - 1)) }
