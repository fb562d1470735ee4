// Package codec turns keys and values into bytes and back, for snapshots and
// for the shared Redis tier.
package codec

// A Codec converts values of one type to bytes and back. Its methods may be
// called from many goroutines at once.
type Codec[T any] interface {
	// Name identifies the encoding and its version, as in "json/1". It is
	// stored beside the data, and data stored under another name is never
	// decoded. Change it whenever old data would be misread.
	Name() string

	// Append appends the encoding of v to dst and returns the result.
	Append(dst []byte, v T) ([]byte, error)

	// Decode reverses Append. It must neither change data nor keep it.
	Decode(data []byte) (T, error)
}
