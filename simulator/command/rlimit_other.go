//go:build !linux

package command

import (
	"context"
	"math"
)

func addressSpaceLeft() (room uint64, limited bool) { return math.MaxInt64, false }

func withinAddressSpace(ctx context.Context, run func(context.Context) int) int { return run(ctx) }
