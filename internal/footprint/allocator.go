package footprint

import (
	"math/bits"
	"reflect"
	"unsafe"
)

// These are facts about Go's allocator and maps. Tests hold them to the live heap.

const (
	wordSize   = bits.UintSize / 8
	headerSize = 8                        // before an object with pointers,
	headerFrom = wordSize * bits.UintSize // if it is larger than this
	maxSmall   = 32 << 10
	pageSize   = 8 << 10
)

var sizeClasses = [...]uint16{
	8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352, 384, 416,
	448, 480, 512, 576, 640, 704, 768, 896, 1024, 1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200,
	3456, 4096, 4864, 5376, 6144, 6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384,
	18432, 19072, 20480, 21760, 24576, 27264, 28672, 32768,
}

// classByEighth has the size class for each size, in steps of 8 bytes.
var classByEighth = func() (classes [maxSmall/8 + 1]uint16) {
	for i, class := 1, 0; i < len(classes); i++ {
		if 8*i > int(sizeClasses[class]) {
			class++
		}
		classes[i] = sizeClasses[class]
	}
	return classes
}()

// Allocation returns the memory that an object of the given size takes.
//
// Objects under 16 bytes with no pointers share blocks of 16, and a block lives as long
// as any of them. Their size class, 8 or 16, lies between the best case and the worst.
func Allocation(size uintptr, pointers bool) int64 {
	if size > maxSmall-headerSize {
		return (int64(size) + pageSize - 1) &^ (pageSize - 1)
	}
	if pointers && size > headerFrom {
		size += headerSize
	}
	return int64(classByEighth[(size+7)/8])
}

// Text returns the memory that the bytes of s take.
func Text(s string) int64 {
	if static(unsafe.Pointer(unsafe.StringData(s))) {
		return 0
	}
	return Allocation(uintptr(len(s)), false)
}

// The linker lays out code, then constants, then variables, and last those that start
// as zeros and have no pointers, in order of size. Nothing touches imageEnd, so it takes no memory.
var (
	imageStart = reflect.ValueOf(Allocation).Pointer()
	imageEnd   [64 << 10]byte
)

// static reports whether p points into the program itself: at a literal or a
// package-level variable, which no value keeps alive.
func static(p unsafe.Pointer) bool {
	return uintptr(p) < uintptr(unsafe.Pointer(&imageEnd)) && uintptr(p) >= imageStart
}

// A map is a header and groups of eight slots. Up to eight entries lie in one group.
// More lie in a table, which doubles when it is seven eighths full and splits at 1,024 slots.
const (
	groupSlots    = 8
	tableSlots    = 1024
	mapHeaderSize = 24 + 3*wordSize
	tableSize     = 8 + 3*wordSize + wordSize // with its place in the directory
	maxInSlot     = 128                       // a larger key or element is an object of its own
)

// mapLayout is what the size of a map depends on, besides its length.
type mapLayout struct {
	groupSize uintptr
	pointers  bool
	perEntry  int64
}

func layoutOfMap(t reflect.Type) (l mapLayout) {
	slot := []reflect.StructField{{Name: "Key", Type: t.Key()}, {Name: "Elem", Type: t.Elem()}}
	for i, f := range slot {
		if f.Type.Size() > maxInSlot {
			l.perEntry += Allocation(f.Type.Size(), hasPointers(f.Type))
			slot[i].Type = reflect.PointerTo(f.Type)
		}
	}
	slotType := reflect.StructOf(slot)
	l.groupSize, l.pointers = 8+groupSlots*slotType.Size(), hasPointers(slotType)
	return l
}

// size is for a map that grew to its length. One that was longer once is larger.
func (l mapLayout) size(length int) int64 {
	bytes := Allocation(mapHeaderSize, true) + int64(length)*l.perEntry
	switch {
	case length == 0:
		return bytes
	case length <= groupSlots:
		return bytes + Allocation(l.groupSize, l.pointers)
	}
	slots := uintptr(1) << bits.Len(uint((length*8+6)/7-1))
	table := Allocation(min(slots, tableSlots)/groupSlots*l.groupSize, l.pointers) + tableSize
	return bytes + int64(max(1, slots/tableSlots))*table
}

func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for f := range fieldsOf(t) {
			if hasPointers(f.Type) {
				return true
			}
		}
		return false
	default:
		return t.Kind() > reflect.Complex128
	}
}
