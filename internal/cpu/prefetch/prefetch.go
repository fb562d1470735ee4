// Package prefetch starts to fetch a cache line, so that the wait for memory
// overlaps other work. It is only a hint, and does nothing except on amd64.
//
// A plain load will not do. Reading the system's clock waits for every earlier
// load, and a line that was loaded must be fetched again before a write if
// another processor has it too. docs/how-it-works.md gives the gains.
package prefetch

import "unsafe"

// ForRead fetches the line at which *p begins. A nil p does no harm.
func ForRead[T any](p *T) { forRead(unsafe.Pointer(p)) }

// ForWrite is ForRead, and also takes the line from other processors.
func ForWrite[T any](p *T) { forWrite(unsafe.Pointer(p)) }

// Span is ForRead for every line of some bytes.
func Span(b []byte) { span(unsafe.Pointer(unsafe.SliceData(b)), len(b)) }
