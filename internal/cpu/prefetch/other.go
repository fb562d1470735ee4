//go:build !amd64 || !gc || purego

package prefetch

import "unsafe"

func forRead(unsafe.Pointer) {}

func forWrite(unsafe.Pointer) {}

func span(unsafe.Pointer, int) {}
