//go:build amd64 && gc && !purego

package prefetch

import "unsafe"

//go:noescape
func forRead(p unsafe.Pointer)

//go:noescape
func forWrite(p unsafe.Pointer)

//go:noescape
func span(p unsafe.Pointer, bytes int)
