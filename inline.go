package winnow

// Generic code is compiled in the package that uses it, which can inline a plain
// function from our inner packages only if this package has inlined it too.
// Without this instance, each bit trick in a read would be a call. The linker
// drops it.
var _ = New[uint64, uint64]
