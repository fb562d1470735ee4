package simulator

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// maxSize leaves a policy room to add sizes up, and to multiply the capacity, in an int64.
const maxSize = 1 << 53

// Size is the capacity of a cache.
type Size struct {
	// N is the capacity in entries, or in bytes if Bytes is set.
	N     int64
	Bytes bool
	// Percent, in place of N, is the capacity as a percentage of what the whole trace would need:
	// its distinct keys, or their bytes.
	Percent float64
}

// ParseSize reads a number of entries ("1000"), of bytes ("128MiB", "1.5GB") or a percentage ("5%").
func ParseSize(text string) (Size, error) {
	var size Size
	var err error
	switch lower := strings.ToLower(strings.TrimSpace(text)); {
	case strings.HasSuffix(lower, "%"):
		size.Percent, err = strconv.ParseFloat(strings.TrimSuffix(lower, "%"), 64)
	case strings.HasSuffix(lower, "b"):
		var n uint64
		n, err = humanize.ParseBytes(lower)
		size = Size{N: int64(min(n, math.MaxInt64)), Bytes: true}
	default:
		size.N, err = strconv.ParseInt(strings.ReplaceAll(lower, "_", ""), 10, 64)
	}
	if err != nil {
		return Size{}, fmt.Errorf("size %q is not a count (1000), bytes (128MiB) or a percentage (5%%)", text)
	}
	if !size.valid() {
		return Size{}, fmt.Errorf("size %q %s", text, sizeRule)
	}
	return size, nil
}

const sizeRule = "must be from 1 to 2^53, or above 0% and at most 100%"

func (s Size) valid() bool {
	if s.Percent != 0 {
		return s.N == 0 && s.Percent > 0 && s.Percent <= 100
	}
	return s.N >= 1 && s.N <= maxSize
}

// String returns the size exactly, as [ParseSize] takes it.
func (s Size) String() string {
	if s.Percent != 0 {
		return strconv.FormatFloat(s.Percent, 'f', -1, 64) + "%"
	}
	if !s.Bytes {
		return strconv.FormatInt(s.N, 10)
	}
	for _, unit := range slices.Backward(byteUnits) {
		if s.N%unit.bytes == 0 {
			return strconv.FormatInt(s.N/unit.bytes, 10) + unit.name
		}
	}
	return strconv.FormatInt(s.N, 10) + "B"
}

var byteUnits = []struct {
	name  string
	bytes int64
}{
	{"kB", 1e3}, {"KiB", 1 << 10}, {"MB", 1e6}, {"MiB", 1 << 20},
	{"GB", 1e9}, {"GiB", 1 << 30}, {"TB", 1e12}, {"TiB", 1 << 40},
}

// ladder returns up to n round sizes, evenly spaced in ratio from a thousandth of the footprint up
// to one that holds all of it.
func ladder(footprint int64, byBytes bool, n int) []Size {
	top := float64(max(footprint, 1))
	bottom := max(top/1000, min(top/10, 10), 1)
	sizes := make([]Size, n)
	for i := range sizes {
		below := float64(n-1-i) / float64(max(n-1, 1))
		sizes[i] = Size{N: roundUp(top*math.Pow(bottom/top, below), byBytes), Bytes: byBytes}
	}
	return slices.Compact(sizes)
}

// roundUp keeps two significant digits, which for bytes count KiB, MiB and so on.
func roundUp(x float64, byBytes bool) int64 {
	step := 1.0
	for byBytes && x/step >= 10*1024 {
		step *= 1024
	}
	for x/step > 100 {
		step *= 10
	}
	return min(int64(math.Ceil(x/step)*step), maxSize)
}
